import type { TimeRange } from '../time-range';

/** At most `most` ranges, in order, that cover all of the given ones. Only the widest gaps stay open. */
export function mergeRanges(ranges: readonly TimeRange[], most: number): TimeRange[] {
  const apart = joinWithin(
    ranges.toSorted((a, b) => a.fromMs - b.fromMs),
    0,
  );
  const gaps = apart.slice(1).map((range, i) => range.fromMs - apart[i]!.toMs);
  return joinWithin(apart, gaps.sort((a, b) => b - a)[most - 1] ?? 0);
}

function joinWithin(sorted: readonly TimeRange[], gapMs: number): TimeRange[] {
  const joined: TimeRange[] = [];
  for (const { fromMs, toMs } of sorted) {
    const last = joined.at(-1);
    if (last && fromMs - last.toMs <= gapMs) last.toMs = Math.max(last.toMs, toMs);
    else joined.push({ fromMs, toMs });
  }
  return joined;
}
