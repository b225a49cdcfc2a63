import type { Database } from '@/db/engine/database';
import { sql } from '@/db/engine/sql';
import { countedEvents } from '@/db/fragments/counted-events';
import { judgements } from '@/db/fragments/ledgers';
import type { TimeRange } from '@/lib/time-range';

export interface UntracedCounts {
  timeMs: number;
  retries: number;
  fallbacks: number;
}

/**
 * Retries and fallbacks that libraries reported beyond those seen in each service's traces, such as from a service
 * that sends only metrics. A metric comes up to a minute after the trace of the same retry, so the two are compared
 * over the whole range, and the excess is spread over the steps. Without `stepMs` there is at most one row.
 */
export async function untracedCounts(
  db: Database,
  range: TimeRange,
  { service, route }: { service?: string; route?: string },
  stepMs?: number,
): Promise<UntracedCounts[]> {
  if (route) return [];
  return db.query(sql`
    SELECT timeMs, sumIf(excess, kind = 'retry') AS retries, sumIf(excess, kind = 'fallback') AS fallbacks
    FROM (
      SELECT timeMs, kind, reported * (1 - if(kind = 'retry', traced_retries, traced_fallbacks)
        / sum(reported) OVER (PARTITION BY service, kind)) AS excess
      FROM (
        SELECT toString(service) AS service, kind, sum(times) AS reported,
          ${stepMs ? sql`intDiv(time_us, ${stepMs * 1000}) * ${stepMs}` : sql`toInt64(${range.fromMs})`} AS timeMs
        FROM ${countedEvents(range, ['retry', 'fallback'], service)} GROUP BY ALL
      ) AS reports
      LEFT JOIN (
        SELECT toString(service) AS service, sum(retries * weight) AS traced_retries, sum(fallbacks * weight) AS traced_fallbacks
        FROM ${judgements(range, { side: 'server', services: service ? [service] : undefined })} GROUP BY service
      ) AS traces USING (service))
    WHERE excess > 0
    GROUP BY timeMs ORDER BY timeMs`);
}
