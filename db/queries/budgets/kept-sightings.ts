import type { Database } from '@/db/engine/database';
import { sql } from '@/db/engine/sql';
import { during, storableMs } from '@/db/fragments/time';
import { readState, writeState } from '@/db/state';
import { storyOf, type Sighting } from '@/lib/budgets/sighting';
import { groupBy } from '@/lib/collections';
import { DAY_MS, MINUTE_MS, type TimeRange } from '@/lib/time-range';
import { sampleSightings } from './sample-traces';

const CURSOR = 'sightings-kept';
const SLOTS = 3;
const MOST_READ = 20_000;
/** An insert is stamped when it begins, and shows only when it ends. */
const OVERLAP_US = 60_000_000;

const STARTS = sql`intDiv(min(start_us), 1000) AS fromMs, intDiv(max(start_us), 1000) + 1 AS toMs`;

const dayOf = (ms: number): string => new Date(storableMs(ms)).toISOString().slice(0, 10);

async function keptSightings(db: Database, { fromMs, toMs }: TimeRange): Promise<Sighting[]> {
  const rows = await db.query<{ sighting: string }>(sql`
    SELECT sighting FROM call_sightings FINAL
    WHERE day BETWEEN toDate(${dayOf(fromMs)}) AND toDate(${dayOf(toMs)}) AND time_ms >= ${fromMs} AND time_ms < ${toMs}
    ORDER BY time_ms DESC LIMIT ${SLOTS} BY story LIMIT ${MOST_READ}`);
  return rows.map(({ sighting }) => JSON.parse(sighting) as Sighting);
}

/**
 * The part of a range whose spans must be sampled now. What was kept is the latest of each day, so it stands in for
 * the spans only over days, or up to the present.
 */
async function partToSample(db: Database, range: TimeRange): Promise<TimeRange | undefined> {
  const days = (range.toMs - range.fromMs) / DAY_MS;
  if (days < (range.toMs > Date.now() - MINUTE_MS ? 1 : 2)) return range;
  const afterUs = (await readState<number>(db, CURSOR)) ?? 0;
  const [part] = await db.query<TimeRange>(sql`
    SELECT ${STARTS} FROM spans WHERE ingested_us > ${afterUs - OVERLAP_US} AND ${during(range)} HAVING count() > 0`);
  return part;
}

/** What was kept of the range, and what its spans show now. */
export async function sightingsIn(db: Database, range: TimeRange): Promise<Sighting[]> {
  const [part, kept] = await Promise.all([partToSample(db, range), keptSightings(db, range)]);
  const sampled = part ? await sampleSightings(db, part) : [];
  // A trace that is sampled again may have gained spans since it was kept.
  const fresh = new Set(sampled.map(({ traceId }) => traceId));
  return [...sampled, ...kept.filter(({ traceId }) => !fresh.has(traceId))];
}

async function keepDay(db: Database, range: TimeRange): Promise<void> {
  const sightings = await sampleSightings(db, range);
  const rows = [...groupBy(sightings, storyOf)].flatMap(([story, told]) =>
    told
      .sort((a, b) => (a.kind === 'call' ? b.ms - a.ms : b.timeMs - a.timeMs))
      // Of plain calls, the slowest serves as an example and the quickest shows the usual timing.
      .filter(({ kind }, i) => (kind === 'call' ? i === 0 || i === told.length - 1 : i < SLOTS))
      .map((sighting, slot) => {
        const { timeMs } = sighting;
        return { day: dayOf(timeMs), story, slot, time_ms: timeMs, sighting: JSON.stringify(sighting) };
      }),
  );
  if (rows.length) await db.insert('call_sightings', rows);
}

/** Samples the spans that have arrived since the last time, a day at a time, and keeps what they show. */
export async function keepSightings(db: Database, signal?: AbortSignal): Promise<void> {
  const afterUs = (await readState<number>(db, CURSOR)) ?? 0;
  const days = await db.query<TimeRange & { arrivedUs: number }>(sql`
    SELECT ${STARTS}, max(ingested_us) AS arrivedUs
    FROM spans WHERE ingested_us > ${afterUs - OVERLAP_US}
    GROUP BY intDiv(start_us, ${DAY_MS * 1000}) HAVING arrivedUs > ${afterUs} ORDER BY fromMs DESC LIMIT 400`);
  for (const { fromMs, toMs } of days) {
    if (signal?.aborted) return;
    await keepDay(db, { fromMs, toMs });
  }
  if (days.length) await writeState(db, CURSOR, Math.max(...days.map(({ arrivedUs }) => arrivedUs)));
}
