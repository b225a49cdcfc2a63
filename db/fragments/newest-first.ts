import type { TimeRange } from '@/lib/time-range';

/** About this many requests, of all services together, can be searched in the time that planning a query takes. */
const QUICK_REQUESTS = 30_000;
/** The newest seconds may simply not have arrived. So a part that shows nothing widens by at most this much. */
const MOST_GROWTH = 16;

/**
 * A page of the newest matches in a range that holds `toRead` requests in all. If the range's last part fills the
 * page, the rest need not be read.
 */
export async function newestFirst<Row>(
  range: TimeRange,
  { toRead, limit }: { toRead: number; limit: number },
  pageIn: (part: TimeRange) => Promise<Row[]>,
): Promise<Row[]> {
  const toMs = Math.min(range.toMs, Date.now());
  for (let share = QUICK_REQUESTS / toRead; share < 0.5 && toMs > range.fromMs;) {
    const rows = await pageIn({ ...range, fromMs: Math.floor(toMs - (toMs - range.fromMs) * share) });
    if (rows.length >= limit) return rows;
    share *= rows.length < 2 ? MOST_GROWTH : (2 * limit) / rows.length;
  }
  return pageIn(range);
}
