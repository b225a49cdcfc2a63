import { DAY_MS } from '@/lib/time-range';
import type { Database } from '../engine/database';
import { readState } from '../state';

/** In days, counted from when the data arrived. */
export interface Retention {
  rawDays: number;
  rollupDays: number;
  /** Absent in what older versions stored. */
  runtimeDays?: number;
}

export const storedRetention = (db: Database): Promise<Retention | null> => readState(db, 'retention');

/** No span that arrived after this has expired. */
export const allSpansKeptSinceMs = async (db: Database): Promise<number> =>
  Date.now() - ((await storedRetention(db))?.rawDays ?? Infinity) * DAY_MS;
