import type { Database } from '@/db/engine/database';
import { raw, sql } from '@/db/engine/sql';
import { duringAny } from '@/db/fragments/sampling';
import { subjectFilter } from '@/db/fragments/subject';
import { widened } from '@/db/fragments/time';
import type { CallPath, PairedLatency } from '@/lib/latency/load';
import { mergeRanges } from '@/lib/rollups/merge-ranges';
import type { TimeRange } from '@/lib/time-range';
import { requestWindows } from '../compare/request-windows';

const MOST_CALLS = 5000;
/** Nearly every callee starts at once. The longer reach allows for a queue, and for clocks that differ. */
const REACH_MS = { usual: 250, longest: 30_000 };

/**
 * A sample of calls, each beside the callee's span for it. Two separate percentiles could not tell time in transit:
 * the callee's include its other callers'. Null if no call has such a span.
 */
export async function pairedLatency(
  db: Database,
  range: TimeRange,
  paths: CallPath[],
  callee: string,
): Promise<PairedLatency | null> {
  const { filter, where } = subjectFilter({ paths });
  const { windows } = await requestWindows(db, range, filter, MOST_CALLS);
  const isCall = sql`(${duringAny(windows)} AND kind = 'client' AND origin != 'log' AND NOT untimed AND ${where})`;
  const percentiles = (us: string) =>
    sql`arrayMap(us -> us / 1000, quantilesExactWeightedIf(0.5, 0.95, 0.99)(${raw(us)}, share, answered))`;

  async function within(reachMs: number): Promise<PairedLatency> {
    const around = mergeRanges(
      windows.map((window) => widened(window, reachMs)),
      Infinity,
    );
    const [row] = await db.query<PairedLatency>(sql`
      SELECT countIf(answered) AS pairs, countIf(NOT answered) AS unanswered, ${percentiles('caller_us')} AS callerMs,
        ${percentiles('callee_us')} AS calleeMs, ${percentiles('greatest(0, caller_us - callee_us)')} AS transitMs
      FROM (
        SELECT maxIf(duration_us, is_call) AS caller_us, maxIf(duration_us, NOT is_call) AS callee_us,
          max(NOT is_call) AS answered, toUInt64(round(maxIf(weight, is_call) * 100)) AS share
        FROM (
          SELECT trace_id, ${isCall} AS is_call, if(is_call, span_id, parent_span_id) AS call_id, duration_us, weight FROM spans
          WHERE ${duringAny(around)} AND service IN ${[...filter.services!, callee]} AND (is_call OR service = ${callee} AND served))
        GROUP BY trace_id, call_id HAVING max(is_call))`);
    return row!;
  }
  const near = await within(REACH_MS.usual);
  const all = near.unanswered ? await within(REACH_MS.longest) : near;
  return all.pairs ? all : null;
}
