import type { Database } from '@/db/engine/database';
import { sql } from '@/db/engine/sql';
import { during, storableMs } from '@/db/fragments/time';
import { readState } from '@/db/state';
import type { CallObservation } from '@/lib/budgets/observation';
import { DAY_MS, MINUTE_MS, type TimeRange } from '@/lib/time-range';
import { sampleObservations } from './sample-traces';
import { isBusy } from '../traffic/busy';
import { rangeWithData } from '../traffic/range-with-data';
import { tellingSeconds } from './telling-seconds';

/** In the state table: when the last span arrived that has been sampled. */
export const STORED_UP_TO_KEY = 'sightings-kept';
/** For each day and `observationKey`. Three cuts at one length are enough to show a timer. */
export const STORED_PER_KEY = 3;
const MOST_READ = 20_000;
/** An insert is stamped when it begins, and shows only when it ends. */
export const OVERLAP_US = 60_000_000;

export const START_RANGE = sql`intDiv(min(start_us), 1000) AS fromMs, intDiv(max(start_us), 1000) + 1 AS toMs`;

export const dayOf = (ms: number): string => new Date(storableMs(ms)).toISOString().slice(0, 10);

/** In the table, `sighting` is an observation as JSON, and `story` is its `observationKey`. */
async function storedObservations(db: Database, { fromMs, toMs }: TimeRange): Promise<CallObservation[]> {
  const rows = await db.query<{ sighting: string }>(sql`
    SELECT sighting FROM call_sightings FINAL
    WHERE day BETWEEN toDate(${dayOf(fromMs)}) AND toDate(${dayOf(toMs)}) AND time_ms >= ${fromMs} AND time_ms < ${toMs}
    ORDER BY time_ms DESC LIMIT ${STORED_PER_KEY} BY story LIMIT ${MOST_READ}`);
  return rows.map(({ sighting }) => JSON.parse(sighting) as CallObservation);
}

/**
 * The part of a range whose spans must be sampled now. Only the latest observations of each day are stored, so they
 * can replace the spans only in a range of several days, or of one day that ends now.
 */
async function partToSample(db: Database, range: TimeRange): Promise<TimeRange | undefined> {
  const days = (range.toMs - range.fromMs) / DAY_MS;
  if (days < (range.toMs > Date.now() - MINUTE_MS ? 1 : 2)) return range;
  const afterUs = (await readState<number>(db, STORED_UP_TO_KEY)) ?? 0;
  // Before the first sample, as after a large import, there is no need to read the spans to see that all are new.
  if (!afterUs) return rangeWithData(db, range);
  const [part] = await db.query<TimeRange>(sql`
    SELECT ${START_RANGE} FROM spans WHERE ingested_us > ${afterUs - OVERLAP_US} AND ${during(range)} HAVING count() > 0`);
  return part;
}

/** What was stored for the range, and what its spans show now. */
export async function callObservations(db: Database, range: TimeRange): Promise<CallObservation[]> {
  const [part, stored] = await Promise.all([partToSample(db, range), storedObservations(db, range)]);
  const within = part && (await isBusy(db, part)) ? await tellingSeconds(db, part) : undefined;
  const sampled = part ? await sampleObservations(db, part, within) : [];
  // A trace that is sampled again may have gained spans since it was stored.
  const fresh = new Set(sampled.map(({ traceId }) => traceId));
  return [...sampled, ...stored.filter(({ traceId }) => !fresh.has(traceId))];
}
