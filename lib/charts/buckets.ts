import type { TimeRange } from '../time-range';

/** Equal buckets, one of which starts at `originMs`. */
export interface BucketGrid {
  stepMs: number;
  originMs: number;
}

export const bucketStart = (ms: number, { stepMs, originMs }: BucketGrid): number =>
  originMs + Math.floor((ms - originMs) / stepMs) * stepMs;

/** The range, widened to whole buckets. */
export function wholeBuckets({ fromMs, toMs }: TimeRange, grid: BucketGrid): TimeRange {
  return { fromMs: bucketStart(fromMs, grid), toMs: bucketStart(toMs - 1, grid) + grid.stepMs };
}

/** One point for each bucket of the range. A bucket with no data has only its time, and so is drawn as a gap. */
export function withGaps<Point extends { timeMs: number }>(
  points: readonly Point[],
  range: TimeRange,
  grid: BucketGrid,
): (Point | { timeMs: number })[] {
  const known = new Map(points.map((point) => [point.timeMs, point]));
  const { fromMs, toMs } = wholeBuckets(range, grid);
  return Array.from({ length: Math.round((toMs - fromMs) / grid.stepMs) }, (_, i) => {
    const timeMs = fromMs + i * grid.stepMs;
    return known.get(timeMs) ?? { timeMs };
  });
}

const STEPS_S = [1, 5, 10, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600, 43_200, 86_400];
const MOST_BUCKETS = 100;

/** A round bucket size for charting a range. */
export function chartStep({ fromMs, toMs }: TimeRange): number {
  const leastS = (toMs - fromMs) / 1000 / MOST_BUCKETS;
  return (STEPS_S.find((step) => step >= leastS) ?? Math.ceil(leastS / 86_400) * 86_400) * 1000;
}
