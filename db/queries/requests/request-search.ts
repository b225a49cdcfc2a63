import { FIELD_KEYS, type AttributeFilter } from '@/lib/requests/attribute-filter';
import type { RequestFilter } from '@/lib/requests/request-filter';
import type { TimeRange } from '@/lib/time-range';
import type { Database } from '../../engine/database';
import { allOf, raw, sql, type Sql } from '../../engine/sql';
import { mayHaveOwn, rowsWith, withOperator } from '../../fragments/attribute-filter';
import { matching } from '../../fragments/counts';
import { idSet } from '../../fragments/ids';
import { SPAN_KEY, type VerdictFilter } from '../../fragments/spans-with-verdicts';
import { spanVerdicts } from '../../fragments/signed-rows';
import type { Side } from '../../fragments/rollups';
import { during, duringSeconds } from '../../fragments/time';
import { attributeMatches, type MatchingSpan, type AttributeMatches } from './attribute-matches';
import { resolveScope } from '../traffic/services';
import { attributionOf } from '../incidents/attribution';

/** How long after a request's start the spans below it are looked for. */
const TRACE_REACH_MS = 120_000;

const reachOf = (range: TimeRange): TimeRange => ({ ...range, toMs: range.toMs + TRACE_REACH_MS });

export interface RequestSearch {
  /** With a `peer`, the search is for calls to it, not for requests. */
  side: Side;
  /** About how many requests a search of the whole range has to read. */
  toRead: number;
  /** The filter, for the range or a part of it. */
  within(part: TimeRange): VerdictFilter;
}

/** These spans, and all spans in the traces of those. */
function amongSpans(spans: MatchingSpan[], ofTraces: MatchingSpan[]): Sql {
  const inTracesOf = (found: MatchingSpan[]) => sql`trace_id IN ${idSet(found.map(({ traceId }) => traceId))}`;
  const isOne = sql`lower(hex(concat(trace_id, span_id))) IN ${spans.map(({ traceId, spanId }) => traceId + spanId)}`;
  // Each opens with a condition that an index can answer.
  if (ofTraces.length) return sql`${inTracesOf([...spans, ...ofTraces])} AND (${isOne} OR ${inTracesOf(ofTraces)})`;
  const seconds = spans.map(({ startUs }) => Math.floor(startUs / 1e6));
  return sql`${duringSeconds(seconds)} AND ${isOne}`;
}

/**
 * A request matches by its own span or by any other of its trace, since a query's text or a callee's pod is not on it.
 * A request of one of the `listed` services does not make the others in its trace match. With null, no span does.
 */
function byAttribute(
  range: TimeRange,
  wanted: AttributeFilter,
  { inResources, spans }: AttributeMatches,
  listed: string[] | null,
): Sql {
  if (spans) {
    const isOwn = ({ isOnSide, service }: MatchingSpan) => isOnSide && (!listed || listed.includes(service));
    return amongSpans(spans.filter(isOwn), listed ? spans.filter((span) => !isOwn(span)) : []);
  }
  const rows = rowsWith('spans', wanted, inResources);
  if (!listed) return rows;
  // Attributes are most of what is stored. The engine runs two equal subqueries once, so they are read once.
  const found = sql`(
    SELECT if(served AND service IN ${listed}, ${SPAN_KEY}, cityHash64(trace_id)) FROM spans
    ${inResources ? raw('') : sql`PREWHERE ${mayHaveOwn(wanted)}`}     WHERE ${during(reachOf(range))} AND ${rows})`;
  return sql`cityHash64(trace_id) IN ${found} OR ${SPAN_KEY} IN ${found}`;
}

/** Looks up what a filter leaves open: the entry services, and which spans have the attributes that it names. */
export async function requestSearch(db: Database, range: TimeRange, filter: RequestFilter): Promise<RequestSearch> {
  const { service, route, peer, status, minMs, maxMs, attributes, outcomes, culprit, caller } = filter;
  const side = peer ? 'client' : 'server';
  const [{ services, doubled, served }, matches] = await Promise.all([
    resolveScope(db, range, filter),
    Promise.all(attributes.map((wanted) => attributeMatches(db, reachOf(range), side, wanted))),
  ]);
  const scope = { services: peer && !service ? undefined : services, route: peer ? undefined : route, peer };

  const rules = peer ? undefined : await attributionOf(db, range, { services });

  function within(part: TimeRange): VerdictFilter {
    const where = allOf(
      matching(scope),
      status && sql`http_status BETWEEN ${status[0]} AND ${status[1]}`,
      minMs !== undefined && sql`NOT untimed AND duration_us >= ${Math.round(minMs * 1000)}`,
      maxMs !== undefined && sql`NOT untimed AND duration_us <= ${Math.round(maxMs * 1000)}`,
      filter.with &&
        sql`${SPAN_KEY} IN (SELECT ${SPAN_KEY} FROM ${spanVerdicts(part, { side, ...scope })} WHERE ${raw(filter.with)} > 0)`,
      ...attributes.map((wanted, i) => {
        // A chosen service's instance or version is its own, not that of whatever it called.
        const isOwnOnly = peer || (service && FIELD_KEYS.includes(wanted.key));
        return withOperator(wanted, byAttribute(part, wanted, matches[i]!, isOwnOnly ? null : services));
      }),
    );
    return {
      side,
      where,
      services: scope.services,
      outcomes,
      culprit,
      caller,
      rules,
      doubled: peer ? undefined : doubled,
    };
  }
  const isNarrow = attributes.some(({ operator }, i) => operator === '=' && matches[i]!.spans);
  return { side, toRead: isNarrow ? 0 : served, within };
}
