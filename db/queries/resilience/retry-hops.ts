import type { Database } from '@/db/engine/database';
import { allOf, sql } from '@/db/engine/sql';
import { queryEvents } from '@/db/fragments/counted-events';
import { counts } from '@/db/fragments/counts';
import { hexId } from '@/db/fragments/ids';
import { retriedCalls, currentRows } from '@/db/fragments/signed-rows';
import { during, widened } from '@/db/fragments/time';
import { mergeRetries, type ReportedRetries, type RetryHop, type TracedRetries } from '@/lib/resilience/retry-hop';
import { HOUR_MS, type TimeRange } from '@/lib/time-range';
import { withGuardedHops } from './guarded-hops';

/** Hops whose calls were repeated, most retries first. `service` is the caller. */
export async function retryHops(db: Database, range: TimeRange, service?: string): Promise<RetryHop[]> {
  // A last try that succeeds after the client has had its 504 rescues nothing.
  const failed = sql`side = 'server' AND ${during(widened(range, HOUR_MS))} AND retries > 0 AND outcome NOT IN ('ok', 'degraded')`;
  const failedRequests = sql`(SELECT trace_id, service FROM ${currentRows(sql`judgements`, failed, sql`trace_id, span_id, service`)})`;
  const [traced, reported] = await Promise.all([
    db.query<TracedRetries>(sql`
      SELECT caller, callee, groupUniqArray(peer) AS peers,
        sum((attempts - 1) * weight) AS retries, sum(weight) AS retriedCalls,
        sumIf(weight, rescued AND (trace_id, service) NOT IN ${failedRequests}) AS rescuedCalls,
        max(attempts) AS mostAttempts, max(amplification) AS mostCalls,
        argMax(attempts, (amplification, start_us)) AS attemptsAtMostCalls,
        quantileArray(0.5)(backoffs_ms) AS backoffMs,
        argMax((${hexId('trace_id')}, ${hexId('span_id')}), (amplification, start_us)) AS worst,
        worst.1 AS exampleTraceId, worst.2 AS exampleSpanId
      FROM ${retriedCalls(range)} WHERE ${allOf(service && sql`caller = ${service}`)}
      GROUP BY caller, callee`),
    queryEvents<ReportedRetries>(
      db,
      { range, kinds: ['retry', 'hedge'], service },
      (events) => sql`
      SELECT service AS caller, policy, target,
        sumIf(times, kind = 'retry') AS retries, sumIf(times, kind = 'hedge') AS hedges,
        argMax(${hexId('trace_id')}, (notEmpty(trace_id), time_us)) AS exampleTraceId
      FROM ${events}
      GROUP BY service, policy, target`,
    ),
  ]);
  if (!traced.length && !reported.length) return [];
  const sent = await db.query<{ caller: string; peer: string; attempts: number }>(sql`
    SELECT service AS caller, peer, sum(weight) AS attempts
    FROM ${counts(range, { side: 'client', services: service ? [service] : undefined, bySubtraction: true })}
    GROUP BY service, peer HAVING sum(seen) > 0`);
  const linked = await withGuardedHops(db, range, reported, (row) => ({ ...row, service: row.caller }));
  return mergeRetries(traced, linked, sent);
}
