import { sumBy } from '../collections';
import type { TimeRange } from '../time-range';

export type FailureKind = 'timeouts' | 'errors' | 'degraded';

type Counts = Record<FailureKind | 'requests', number>;

/** Timeouts lead the headline, unless there are more than this many errors for each. */
const MOST_ERRORS_PER_TIMEOUT = 10;

/** What the headline is about. */
export function leadingFailureKind({ timeouts, errors, degraded }: Counts): FailureKind | null {
  if (timeouts > 0 && timeouts * MOST_ERRORS_PER_TIMEOUT >= errors) return 'timeouts';
  if (errors > 0) return 'errors';
  return degraded > 0 ? 'degraded' : null;
}

export interface Spike extends TimeRange {
  /** It reaches the end of the range. */
  ongoing: boolean;
}

/** Quiet steps that may lie inside a spike, or between it and now. */
const LONGEST_LULL = 2;
/** With fewer steps there is no telling a background, so any failure stands out. */
const FEWEST_STEPS = 8;
/** A step is part of a spike if it has more than this many times the background. */
const RISE = 3;
/** A spike that continues is preferred, unless another is more than this many times as large. */
const MOST_RATIO_TO_LARGEST = 10;
/** A spike must hold one in this many of the range's failures. One that continues has only just begun. */
const ONE_IN = { ongoing: 20, ended: 3 };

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
  const background = rates.length < FEWEST_STEPS ? 0 : rates[Math.floor(rates.length / 4)]!;
  const lullMs = LONGEST_LULL * stepMs;
  const runs: (TimeRange & { count: number })[] = [];
  for (const { timeMs, requests, [failureKind]: count } of points) {
    if (count <= RISE * background * requests) continue;
    const run = runs.at(-1);
    if (run && timeMs - run.toMs <= lullMs) Object.assign(run, { toMs: timeMs + stepMs, count: run.count + count });
    else runs.push({ fromMs: timeMs, toMs: timeMs + stepMs, count });
  }
  const latest = runs.at(-1);
  if (!latest) return null;

  const total = sumBy(points, (point) => point[failureKind]);
  const largest = runs.reduce((most, run) => (run.count >= most.count ? run : most));
  const ongoing = range.toMs - latest.toMs < lullMs && latest.count * MOST_RATIO_TO_LARGEST >= largest.count;
  const { fromMs, toMs, count } = ongoing ? latest : largest;
  if (count < total / (ongoing ? ONE_IN.ongoing : ONE_IN.ended)) return null;
  if (ongoing && fromMs <= range.fromMs) return null;
  return { fromMs: Math.max(fromMs, range.fromMs), toMs: ongoing ? range.toMs : Math.min(toMs, range.toMs), ongoing };
}
