import type { TimeRange } from '@/lib/time-range';
import { sql, type Sql } from '../engine/sql';
import { countedEvents } from './counted-events';
import { spanVerdicts } from './signed-rows';

/**
 * Selects `time_ms, service, route, retried, fell_back`: the retries and fallbacks that libraries reported beyond those
 * in each service's traces, as from a service that sends only metrics. A metric comes up to a minute after the trace
 * of the same retry, so the two are compared over the whole range, and the excess is spread over the reports.
 */
export function untracedRecoveries(
  range: TimeRange,
  { service, route }: { service?: string; route?: string },
  counters = true,
): Sql {
  if (route)
    return sql`SELECT toInt64(0) AS time_ms, '' AS service, '' AS route, 0. AS retried, 0. AS fell_back WHERE 0`;
  return sql`
    SELECT time_ms, service, '' AS route, excess * (kind = 'retry') AS retried, excess * (kind = 'fallback') AS fell_back
    FROM (
      SELECT time_ms, service, kind, reported * (1 - if(kind = 'retry', traced_retries, traced_fallbacks)
        / sum(reported) OVER (PARTITION BY service, kind)) AS excess
      FROM (
        SELECT intDiv(time_us, 1000000) * 1000 AS time_ms, service, kind, sum(times) AS reported
        FROM ${countedEvents(range, ['retry', 'fallback'], service, counters)} GROUP BY ALL
      ) AS reports
      LEFT JOIN (
        SELECT service, sum(retries * weight) AS traced_retries, sum(fallbacks * weight) AS traced_fallbacks
        FROM ${spanVerdicts(range, { side: 'server', services: service ? [service] : undefined }, sql`service, trace_id, span_id, retries, fallbacks, weight`)} GROUP BY service
      ) AS traces USING (service))
    WHERE excess > 0`;
}
