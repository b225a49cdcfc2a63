import type { Database } from '@/db/engine/database';
import { sql } from '@/db/engine/sql';
import { counts, matching, type CountFilter } from '@/db/fragments/counts';
import { TRACE_DRAW } from '@/db/fragments/sampling';
import { during } from '@/db/fragments/time';
import { groupBy } from '@/lib/collections';
import { evenSample } from '@/lib/sampling/even-sample';
import type { TimeRange } from '@/lib/time-range';
import { IS_FETCHED } from '../trace-stores/fetched-traces';
import { SAMPLED_REQUEST_FIELDS, type SampledRequest } from './sampled-traces';

const MOST_CANDIDATES = 20_000;

/**
 * The logged requests whose traces were fetched from a store. Far more of the failed ones are fetched, so they are
 * thinned towards the mix of outcomes that the log shows.
 */
export async function requestsWithFetchedTraces(
  db: Database,
  range: TimeRange,
  filter: CountFilter,
): Promise<SampledRequest[]> {
  const [fetched, totals] = await Promise.all([
    db.query<SampledRequest & { ownOutcome: string; draw: number }>(sql`
      SELECT ${SAMPLED_REQUEST_FIELDS}, reported_outcome AS ownOutcome, ${TRACE_DRAW} AS draw FROM spans
      WHERE ${during(range)} AND served AND ${matching(filter)} AND NOT untimed AND weight > 0
        AND trace_id IN (SELECT trace_id FROM spans WHERE ${during(range)} AND ${IS_FETCHED})
      ORDER BY draw LIMIT 1 BY trace_id LIMIT ${MOST_CANDIDATES}`),
    db.query<{ outcome: string; requests: number }>(sql`
      SELECT outcome, sum(weight) AS requests FROM ${counts(range, filter)} GROUP BY outcome`),
  ]);
  const weighted = [...groupBy(fetched, ({ ownOutcome }) => ownOutcome)].flatMap(([outcome, some]) => {
    const requests = Math.max(some.length, totals.find((total) => total.outcome === outcome)?.requests ?? 0);
    // The lowest draws were fetched, so a request's place among them serves as its draw.
    return some.map((request, i) => ({ ...request, weight: requests / some.length, priority: (i + 0.5) / requests }));
  });
  return evenSample(weighted.sort((a, b) => a.priority - b.priority));
}
