import { chartStep } from '@/lib/charts/buckets';
import { sumBy } from '@/lib/collections';
import { MINUTE_MS, type TimeRange } from '@/lib/time-range';
import type { Database } from '../../engine/database';
import { services } from './services';

/** Of all services together. That is about half a million spans, and one pass over them takes a tenth of a second. */
const BUSY_REQUESTS = 200_000;
/** A chart of a shorter range would have too few points at a minute each. */
const FINE_CHART_MS = 6 * MINUTE_MS;

/** Whether the range has too many spans to read them all for each card of a page. See docs/pages.md. */
export const isBusy = async (db: Database, range: TimeRange): Promise<boolean> =>
  sumBy(await services(db, range), ({ requestsInRange }) => requestsInRange) >= BUSY_REQUESTS;

/** The step for charting requests. Steps under a minute are read from spans, so a busy range has none. */
export async function trafficStep(db: Database, range: TimeRange): Promise<number> {
  const stepMs = chartStep(range);
  const needsRollups = stepMs < MINUTE_MS && range.toMs - range.fromMs > FINE_CHART_MS && (await isBusy(db, range));
  return needsRollups ? MINUTE_MS : stepMs;
}
