import type { Database } from '@/db/engine/database';
import { raw, sql } from '@/db/engine/sql';
import { timedOutRequests } from '@/db/fragments/attributed-verdicts';
import { spanVerdicts } from '@/db/fragments/signed-rows';
import { compoundKey, totalsBy } from '@/lib/collections';
import { NO_RULES } from '@/lib/incidents/attribution/rules';
import { isTraced } from '@/lib/incidents/input';
import type { GivenUp } from '@/lib/rollups/given-up';
import { mergeRanges } from '@/lib/rollups/merge-ranges';
import type { GraphInput } from '@/lib/service-map/graph';
import { MINUTE_MS, rangesOverlap, type TimeRange } from '@/lib/time-range';
import { attributionOf, type StoredAttribution } from '../incidents/attribution';
import { givenUpBySpans } from '../incidents/unplaced-verdicts';

/** A request that queued begins its span up to this long after it came in. */
const QUEUE_REACH_MS = MINUTE_MS;
const MOST_WINDOWS = 32;

type Counts = GraphInput['givenUp'];

async function fromVerdicts(
  db: Database,
  range: TimeRange,
  { services, doubled, many }: StoredAttribution,
): Promise<Counts> {
  const columns = raw('trace_id, span_id, start_us + duration_us AS end_us, given_up');
  const rows = await db.query<{ list: string; traces: number }>(sql`
    SELECT list, count() AS traces FROM (
      SELECT argMin(given_up, end_us) AS list FROM ${spanVerdicts(range, { side: 'server', services, doubled, many }, columns)}
      WHERE given_up != '' GROUP BY trace_id)
    GROUP BY list`);
  return rows.flatMap(({ list, traces }) =>
    (JSON.parse(list) as GivenUp[]).map(([service, peer, count]) => ({ service, peer, count: count * traces })),
  );
}

async function fromSpans(db: Database, range: TimeRange, { input, services }: StoredAttribution): Promise<Counts> {
  const minutes = input.timeouts
    .filter(isTraced)
    .map(({ firstMs, lastMs }) => ({ fromMs: firstMs - QUEUE_REACH_MS, toMs: lastMs + QUEUE_REACH_MS }))
    .filter((window) => rangesOverlap(window, range));
  if (!minutes.length) return [];
  const requests = sql`
    SELECT * FROM ${timedOutRequests(range, { services }, NO_RULES)} WHERE NOT placed AND NOT untraced AND NOT untimed`;
  return db.query(givenUpBySpans(requests, range, mergeRanges(minutes, MOST_WINDOWS)));
}

/** The requests (`peer` is empty) and calls that were still running when the entry service gave up. */
export async function givenUpCounts(db: Database, range: TimeRange): Promise<Counts> {
  const attribution = await attributionOf(db, range);
  if (!attribution.input.timeouts.length) return [];
  const found = await Promise.all([
    fromVerdicts(db, range, attribution),
    attribution.hasUnplaced ? fromSpans(db, range, attribution) : [],
  ]);
  return totalsBy(
    found.flat(),
    ({ service, peer }) => compoundKey(service, peer),
    ({ count }) => count,
  ).map(({ items: [first], total }) => ({ ...first, count: Math.round(total) }));
}
