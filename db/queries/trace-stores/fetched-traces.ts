import { FETCHED_FROM, FETCHED_WEIGHT, NO_ACTIVITY } from '@/lib/sources/trace-store';
import type { TraceStoreActivity, TraceStoreInfo, TraceStoreStatus } from '@/lib/sources/trace-store';
import { MINUTE_MS, type TimeRange } from '@/lib/time-range';
import type { Database } from '../../engine/database';
import { sql } from '../../engine/sql';
import { hexId, idSet, idValue } from '../../fragments/ids';
import { during, rolledUpDuring } from '../../fragments/time';
import { readState } from '../../state';
import { HAS_REAL_TRACE_ID } from './logged-traces';

/** The fetcher writes at least once a minute, so after this long it is not running. */
const SILENT_AFTER_MS = 3 * MINUTE_MS;

export const IS_FETCHED = sql`(weight = ${FETCHED_WEIGHT} AND origin != 'log')`;

export const activityKey = (storeName: string): string => `traceStore:${storeName}`;

export const traceStoreStatuses = (db: Database, stores: TraceStoreInfo[], nowMs = Date.now()) =>
  Promise.all(
    stores.map(async (store): Promise<TraceStoreStatus> => {
      const activity = (await readState<TraceStoreActivity>(db, activityKey(store.name))) ?? NO_ACTIVITY;
      const isSilent = activity.updatedMs > 0 && nowMs - activity.updatedMs > SILENT_AFTER_MS;
      const problem = isSilent ? 'Nothing fetches from it. Is a process with the jobs role running?' : activity.problem;
      return { ...store, ...activity, problem };
    }),
  );

/** The spans of these traces that are stored already, each as its trace id followed by its span id. */
export async function storedSpanIds(db: Database, traceIds: string[], range: TimeRange): Promise<Set<string>> {
  const rows = await db.query<{ id: string }>(sql`
    SELECT concat(${hexId('trace_id')}, ${hexId('span_id')}) AS id FROM spans
    WHERE ${during(range)} AND trace_id IN ${idSet(traceIds)}`);
  return new Set(rows.map(({ id }) => id));
}

export interface StoredPart extends TimeRange {
  spans: number;
  /** Spans that services sent to Hopwatch themselves. */
  sent: number;
  /** The stores that some of it was fetched from. */
  stores: string[];
  /** False if Hopwatch made the id up, for a log line that had none. */
  hasRealId: boolean;
}

/** What Hopwatch has of a trace, and where it came from. */
export async function storedPartOf(db: Database, traceId: string): Promise<StoredPart> {
  const [row] = await db.query<StoredPart>(sql`
    SELECT count() AS spans, countIf(origin = 'sdk' AND NOT ${IS_FETCHED}) AS sent,
      groupUniqArrayIf(JSONExtractString(resource, ${FETCHED_FROM}), ${IS_FETCHED}) AS stores,
      toBool(countIf(served AND ${HAS_REAL_TRACE_ID})) AS hasRealId,
      intDiv(min(start_us), 1000) AS fromMs, intDiv(max(start_us + duration_us), 1000) AS toMs
    FROM spans WHERE trace_id = ${idValue(traceId)}`);
  return row!;
}

export const hasFetchedTraces = async (db: Database): Promise<boolean> =>
  (await db.query(sql`SELECT 1 FROM fetched_services LIMIT 1`)).length > 0;

/** The services of which these hours hold only fetched traces, and so no traffic. */
export async function fetchedOnlyServices(db: Database, hours: TimeRange): Promise<Set<string>> {
  if (!(await hasFetchedTraces(db))) return new Set();
  const rows = await db.query<{ service: string }>(sql`
    SELECT service FROM rollups
    WHERE grain = 'hour' AND side = 'server' AND service IN (SELECT service FROM fetched_services) AND ${rolledUpDuring(hours)}
    GROUP BY service HAVING sum(seen * 1000 + unseen_milli) = 0 AND sum(seen) > 0`);
  return new Set(rows.map(({ service }) => service));
}
