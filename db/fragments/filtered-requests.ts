import { FIELD_KEYS, type AttributeFilter } from '@/lib/requests/attribute-filter';
import type { RequestFilter } from '@/lib/requests/request-filter';
import type { TimeRange } from '@/lib/time-range';
import { allOf, raw, sql, type Sql } from '../engine/sql';
import { keeping, rowsWith } from './attribute-filter';
import { matching } from './counts';
import { onSide } from './rollups';
import { judgedSpans } from './judged-spans';
import { judgements } from './ledgers';
import { during } from './time';

/** How long after a request's start the spans below it are looked for. */
const TRACE_REACH_MS = 120_000;

/** The requests of `services` that pass a filter, as `judgedSpans`. With a `peer`, their calls to it instead. */
export function filteredRequests(
  range: TimeRange,
  filter: RequestFilter,
  services: readonly string[],
  doubled?: boolean,
): Sql {
  const { route, peer, status, minMs, maxMs } = filter;
  const side = peer ? 'client' : 'server';
  const scope = { services: peer && !filter.service ? undefined : services, route: peer ? undefined : route, peer };

  // A request matches by its own span or by any other of its trace, since a query's text or a callee's pod is not on it.
  // Spans that the list itself could hold speak only for themselves, and so does a chosen service's instance or version.
  function byAttribute(wanted: AttributeFilter): Sql {
    const reach = during({ ...range, toMs: range.toMs + TRACE_REACH_MS });
    const rows = rowsWith('spans', wanted, reach);
    if (peer || (filter.service && FIELD_KEYS.includes(wanted.key))) return keeping(wanted, rows);

    const others = sql`SELECT trace_id FROM spans WHERE ${reach} AND ${rows} AND NOT (${onSide(side)} AND service IN ${services})`;
    return keeping(wanted, sql`${rows} OR trace_id IN (${others})`);
  }
  const where = allOf(
    matching(scope),
    status && sql`http_status BETWEEN ${status[0]} AND ${status[1]}`,
    minMs !== undefined && sql`NOT untimed AND duration_us >= ${Math.round(minMs * 1000)}`,
    maxMs !== undefined && sql`NOT untimed AND duration_us <= ${Math.round(maxMs * 1000)}`,
    filter.with &&
      sql`span_id IN (SELECT span_id FROM ${judgements(range, { side, ...scope })} WHERE ${raw(filter.with)} > 0)`,
    ...filter.attributes.map(byAttribute),
  );
  return judgedSpans(range, {
    side,
    where,
    services: scope.services,
    outcomes: filter.outcomes,
    culprit: filter.culprit,
    caller: filter.caller,
    doubled,
  });
}
