import type { Database } from '@/db/engine/database';
import { sql } from '@/db/engine/sql';
import { queryEvents } from '@/db/fragments/counted-events';
import { counts } from '@/db/fragments/counts';
import { hexId } from '@/db/fragments/ids';
import type { Trigger } from '@/lib/resilience/event';
import { type FallbackHop, isChronic, SLICES } from '@/lib/resilience/fallback-hop';
import type { TimeRange } from '@/lib/time-range';

type Row = Omit<FallbackHop, 'share' | 'triggers' | 'chronic'> & {
  byTrigger: [Trigger[], number[]];
  slices: number;
  lastingMs: number;
};

/** Fallbacks by hop and kind, most used first. */
export async function fallbackHops(db: Database, range: TimeRange, service?: string): Promise<FallbackHop[]> {
  const sliceMs = Math.ceil((range.toMs - range.fromMs) / SLICES);
  const rows = await queryEvents<Row>(
    db,
    { range, kinds: ['fallback'], service },
    (events) => sql`
      SELECT service, target, policy, if(fallback_kind = '', 'unknown', fallback_kind) AS kind,
        sum(times) AS count, sumIf(times, did_fail) AS failed, sumIf(times, was_injected) AS injected,
        sumMapIf([toString(trigger)], [times], trigger != '') AS byTrigger,
        quantile(0.5)(duration_ms) AS p50Ms, quantile(0.99)(duration_ms) AS p99Ms,
        uniqExact(floor((time_us / 1000 - ${range.fromMs}) / ${sliceMs})) AS slices,
        (max(time_us) - min(time_us)) / 1000 AS lastingMs,
        argMax(${hexId('trace_id')}, (notEmpty(trace_id), time_us, span_id)) AS exampleTraceId,
        argMax(${hexId('span_id')}, (notEmpty(trace_id), time_us, span_id)) AS exampleSpanId
      FROM (
        SELECT * EXCEPT (kind, failed, injected), failed AS did_fail, injected AS was_injected
        FROM ${events})
      GROUP BY service, target, policy, kind
      ORDER BY count DESC, service, policy`,
  );
  if (!rows.length) return [];
  const served = await db.query<{ service: string; requests: number }>(sql`
      SELECT service, sum(weight) AS requests
      FROM ${counts(range, { side: 'server', services: service ? [service] : undefined, bySubtraction: true })}
      GROUP BY service HAVING sum(seen) > 0`);
  const requestsOf = new Map(served.map((row) => [row.service, row.requests]));

  return rows.map(({ byTrigger: [names, totals], slices, lastingMs, ...hop }) => {
    const requests = requestsOf.get(hop.service);
    const share = requests ? Math.min(1, hop.count / requests) : null;
    const triggers = names.map((trigger, i) => ({ trigger, count: totals[i]! })).sort((a, b) => b.count - a.count);
    return { ...hop, share, triggers, chronic: isChronic({ slices, lastingMs, share }) };
  });
}
