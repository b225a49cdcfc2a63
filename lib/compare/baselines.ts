import { DAY_MS, type TimeRange } from '../time-range';

export const BASELINES = ['before', 'yesterday', 'last-week'] as const;
export type Baseline = (typeof BASELINES)[number];

/** What a window is compared with. It never overlaps the window, however long that is. */
export function baselineRange({ fromMs, toMs }: TimeRange, baseline: Baseline): TimeRange {
  const shiftMs = { before: toMs - fromMs, yesterday: DAY_MS, 'last-week': 7 * DAY_MS }[baseline];
  return { fromMs: fromMs - shiftMs, toMs: Math.min(fromMs, toMs - shiftMs) };
}
