import { groupByTrace } from '@/lib/diagnosis/group-traces';
import { traceIdsOf } from '@/lib/rollups/trace-extent';
import type { Span } from '@/lib/telemetry/span';
import type { Telemetry } from '@/lib/telemetry/telemetry';
import type { TimeRange } from '@/lib/time-range';
import type { Database } from '../../engine/database';
import { allOf, raw, sql, type Sql } from '../../engine/sql';
import { IS_DIAGNOSED_LOG } from '../../fragments/diagnosed-logs';
import { idSet } from '../../fragments/ids';
import { anyOf, during } from '../../fragments/time';
import { selectEvents, selectLogs, selectSpanFacts, selectSpans } from '../traces/select-telemetry';

/** Of a larger trace, the failed spans and then the longest are read. */
export const MAX_TRACE_SPANS = 250_000;

/** A record with its stack trace takes several kilobytes. Past this many in one batch, the gravest are read. */
const MAX_DIAGNOSED_LOGS = 30_000;

/** Trace id, to request id, to the next gateway's trace id, to its request id. */
const MAX_JOINS = 4;

export interface AssembledTrace extends Telemetry {
  /** It has more than `MAX_TRACE_SPANS` spans. */
  truncated: boolean;
}

export interface AssemblyOptions {
  /** Where in time to look; everywhere if absent. */
  windows?: TimeRange[];
  /** With attributes and resources, which diagnosis does without. */
  whole?: boolean;
  /** What the caller has no use for. Each saves a statement. */
  without?: ('events' | 'logs')[];
}

const inWindows = (windows: TimeRange[] | undefined, column: string): Sql =>
  windows ? anyOf(windows.map((window) => during(window, column))) : raw('1');

/** Spans with these ids and all that request ids lead to; one more than the limit if there are too many. */
async function linkedSpans(db: Database, ids: string[], options: AssemblyOptions, order = raw('')): Promise<Span[]> {
  const asked = { traces: new Set<string>(), requests: new Set<string>() };
  const having = (traces: Iterable<string>, requests: Iterable<string>) =>
    sql`(trace_id IN ${idSet([...traces])} OR request_trace_id IN ${idSet([...requests])})`;
  let next = { traces: ids, requests: ids };
  let spans: Span[] = [];

  for (let round = 0; round < MAX_JOINS && next.traces.length + next.requests.length; round++) {
    const wanted = allOf(
      inWindows(options.windows, 'start_us'),
      having(next.traces, next.requests),
      round > 0 && sql`NOT ${having(asked.traces, asked.requests)}`,
    );
    const clauses = sql`WHERE ${wanted} ${order} LIMIT ${MAX_TRACE_SPANS + 1 - spans.length}`;
    const found = await (options.whole ? selectSpans : selectSpanFacts)(db, clauses);
    spans = spans.concat(found);
    if (spans.length > MAX_TRACE_SPANS) break;

    for (const id of next.traces) asked.traces.add(id);
    for (const id of next.requests) asked.requests.add(id);
    // Only a log line joins the traces that share its request id. Without one, a constant id would join everything.
    const logged = new Set(found.filter((span) => span.origin === 'log').map((span) => span.traceId));
    next = {
      traces: traceIdsOf({ spans: found }).filter((id) => !asked.traces.has(id)),
      requests: [...logged].filter((id) => !asked.requests.has(id)),
    };
  }
  return spans;
}

/** As many of the linked spans as can be read at once: the failed ones, and then the longest. */
async function gravestSpans(db: Database, ids: string[], options: AssemblyOptions): Promise<Span[]> {
  const spans = await linkedSpans(db, ids, options, sql`ORDER BY suspicious DESC, duration_us DESC`);
  return spans.slice(0, MAX_TRACE_SPANS);
}

async function recordsOf(db: Database, ids: string[], { windows, without = [] }: AssemblyOptions) {
  const inTraces = sql`${inWindows(windows, 'time_us')} AND trace_id IN ${idSet(ids)}`;
  const gravestLogs = sql`${IS_DIAGNOSED_LOG} ORDER BY severity DESC, time_us LIMIT ${MAX_DIAGNOSED_LOGS}`;
  const [events, logs] = await Promise.all([
    without.includes('events')
      ? []
      : selectEvents(db, sql`WHERE ${inTraces} ORDER BY time_us LIMIT ${MAX_TRACE_SPANS}`),
    without.includes('logs') ? [] : selectLogs(db, sql`WHERE ${inTraces} AND ${gravestLogs}`),
  ]);
  return { events, logs };
}

/** The traces with these ids, with their events and the log records that diagnosis reads, in batches that fit in memory. */
export async function* assembleTraces(
  db: Database,
  ids: string[],
  options: AssemblyOptions = {},
): AsyncGenerator<AssembledTrace[]> {
  // Someone is waiting for a single trace, and most go by one id. So its records are read beside its spans.
  const [linked, ownRecords] = await Promise.all([
    linkedSpans(db, ids, options),
    ids.length === 1 && recordsOf(db, ids, options),
  ]);
  const truncated = linked.length > MAX_TRACE_SPANS;
  if (truncated) linked.length = 0;
  if (truncated && ids.length > 1) {
    const size = Math.ceil(ids.length / 8);
    for (let i = 0; i < ids.length; i += size) yield* assembleTraces(db, ids.slice(i, i + size), options);
    return;
  }
  const spans = truncated ? await gravestSpans(db, ids, options) : linked;
  if (!spans.length) return;

  const allIds = traceIdsOf({ spans });
  const records = ownRecords && allIds.every((id) => id === ids[0]) ? ownRecords : await recordsOf(db, allIds, options);
  yield groupByTrace({ spans, ...records })
    .filter((trace) => trace.spans.length)
    .map((trace) => ({ ...trace, truncated }));
}
