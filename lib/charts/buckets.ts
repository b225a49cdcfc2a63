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
