import { sumBy } from '../collections';
import type { TimeRange } from '../time-range';

export type FailureKind = 'timeouts' | 'errors' | 'degraded';

type Counts = Record<FailureKind | 'requests', number>;

/** What the headline is about. Timeouts lead, unless there are ten times as many errors. */
export function leadingFailureKind({ timeouts, errors, degraded }: Counts): FailureKind | null {
  if (timeouts > 0 && timeouts * 10 >= errors) return 'timeouts';
  if (errors > 0) return 'errors';
  return degraded > 0 ? 'degraded' : null;
}

export interface Spike extends TimeRange {
  /** It reaches the end of the range. */
  ongoing: boolean;
}

/** Quiet steps that may lie inside a spike, or between it and now. */
const LONGEST_LULL = 2;

/**
 * The period in which failures stood above their background: the latest if it continues and is not tiny, else
 * the largest. Null when the failures are spread over the range.
 */
export function findSpike(
  points: readonly (Counts & { timeMs: number })[],
  failureKind: FailureKind,
  range: TimeRange,
  stepMs: number,
): Spike | null {
  const rates = points
    .filter(({ requests }) => requests > 0)
    .map((point) => point[failureKind] / point.requests)
    .sort((a, b) => a - b);
  // With too few steps to tell a background, any failure stands out.
  const background = rates.length < 8 ? 0 : rates[Math.floor(rates.length / 4)]!;
  const lullMs = LONGEST_LULL * stepMs;
  const runs: (TimeRange & { count: number })[] = [];
  for (const { timeMs, requests, [failureKind]: count } of points) {
    if (count <= 3 * background * requests) continue;
    const run = runs.at(-1);
    if (run && timeMs - run.toMs <= lullMs) Object.assign(run, { toMs: timeMs + stepMs, count: run.count + count });
    else runs.push({ fromMs: timeMs, toMs: timeMs + stepMs, count });
  }
  const latest = runs.at(-1);
  if (!latest) return null;

  const total = sumBy(points, (point) => point[failureKind]);
  const largest = runs.reduce((most, run) => (run.count >= most.count ? run : most));
  const ongoing = range.toMs - latest.toMs < lullMs && latest.count * 10 >= largest.count;
  const { fromMs, toMs, count } = ongoing ? latest : largest;
  if (count < total / (ongoing ? 20 : 3)) return null;
  if (ongoing && fromMs <= range.fromMs) return null;
  return { fromMs: Math.max(fromMs, range.fromMs), toMs: ongoing ? range.toMs : Math.min(toMs, range.toMs), ongoing };
}
