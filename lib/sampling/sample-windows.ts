import type { TimeRange } from '../time-range';

const WINDOWS = 40;
const SECOND_MS = 1000;
/** Steps of this never line up with a periodic job, as even steps would. */
const GOLDEN_RATIO = 0.618_033_988_75;

/**
 * Short windows spread over a range, which together hold about `wanted` of its `total` requests. Spans are stored in
 * time order, so reading a few windows costs the same however much lies between them.
 */
export function sampleWindows(range: TimeRange, total: number, wanted: number): TimeRange[] {
  const slotMs = (range.toMs - range.fromMs) / WINDOWS;
  const widthMs = Math.max(SECOND_MS, Math.round((slotMs * wanted) / total));
  if (!(widthMs < slotMs / 2)) return [range];
  return Array.from({ length: WINDOWS }, (_, i) => {
    const fromMs = Math.floor(range.fromMs + i * slotMs + ((i * GOLDEN_RATIO) % 1) * (slotMs - widthMs));
    return { fromMs, toMs: fromMs + widthMs };
  });
}

export const lengthMs = (...ranges: TimeRange[]): number => ranges.reduce((sum, one) => sum + one.toMs - one.fromMs, 0);

/**
 * `wanted` of the items, as short runs of neighbours in time. The runs are evenly spaced by rank, so every item is as
 * likely to be chosen, and yet few places have to be read.
 */
export function inRuns<Item extends { startMs: number }>(items: readonly Item[], wanted: number): Item[] {
  if (items.length <= wanted) return [...items];
  const [spacing, runLength] = [items.length / WINDOWS, wanted / WINDOWS];
  const chosen = new Set(
    items.toSorted((a, b) => a.startMs - b.startMs).filter((_, i) => (i + spacing / 2) % spacing < runLength),
  );
  return items.filter((item) => chosen.has(item));
}
