import { hasFlag, intervalOf, type Interval, type Waterfall } from './waterfall';

export type Emphasis = 'culprit' | 'waiting' | 'other';

/** The strongest among some spans. */
export function emphasisOf(waterfall: Waterfall, spans: readonly number[]): Emphasis {
  return (
    (['culprit', 'waiting'] as const).find((flag) => spans.some((span) => hasFlag(waterfall, span, flag))) ?? 'other'
  );
}

const MOST_SEGMENTS = 150;

/** When some siblings ran, inside a window. Gaps too small to see are closed, which bounds the segments. */
export function segmentsOf(waterfall: Waterfall, siblings: readonly number[], window: Interval): Interval[] {
  const smallestGapUs = siblings.length > MOST_SEGMENTS ? (window.toUs - window.fromUs) / MOST_SEGMENTS : 0;
  const segments: Interval[] = [];
  for (const span of siblings) {
    const interval = intervalOf(waterfall, span);
    if (interval.toUs < window.fromUs || interval.fromUs > window.toUs) continue;
    const last = segments.at(-1);
    if (last && interval.fromUs - last.toUs < smallestGapUs) last.toUs = Math.max(last.toUs, interval.toUs);
    else segments.push(interval);
  }
  return segments;
}

/** The whole trace in at most `most` lanes, each as long as its share of the spans together. */
export function minimapLanes(waterfall: Waterfall, most: number): (Interval & { emphasis: Emphasis })[] {
  const count = waterfall.ids.length;
  const perLane = Math.ceil(count / most);
  return Array.from({ length: Math.ceil(count / perLane) }, (_, lane) => {
    const spans = Array.from({ length: Math.min(perLane, count - lane * perLane) }, (_, i) => lane * perLane + i);
    return { ...extentOf(waterfall, spans), emphasis: emphasisOf(waterfall, spans) };
  });
}

/** From the first start to the last end. */
export function extentOf({ startsUs, durationsUs }: Waterfall, spans: readonly number[]): Interval {
  return {
    fromUs: spans.reduce((least, span) => Math.min(least, startsUs[span]!), Infinity),
    toUs: spans.reduce((most, span) => Math.max(most, startsUs[span]! + durationsUs[span]!), 0),
  };
}
