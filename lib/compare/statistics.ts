export const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

export const ascending = (values: number[]): number[] => values.toSorted((a, b) => a - b);

/** The mean with the top `share` of values, and always the very highest of four or more, pulled down to the next. */
export function cappedMean(sorted: number[], share: number): number {
  const capped = sorted.length < 4 ? 0 : Math.max(1, Math.floor(sorted.length * share));
  const cap = sorted[sorted.length - 1 - capped] ?? 0;
  return sum(sorted.map((value) => Math.min(value, cap))) / Math.max(1, sorted.length);
}

/** Mann-Whitney: by how many standard deviations `after` tends to lie above `before`. Both are sorted. */
export function rankShift(before: number[], after: number[]): number {
  let wins = 0;
  let [below, atMost] = [0, 0];
  for (const value of after) {
    while (below < before.length && before[below]! < value) below++;
    while (atMost < before.length && before[atMost]! <= value) atMost++;
    wins += (below + atMost) / 2;
  }
  const pairs = before.length * after.length;
  return pairs ? (wins - pairs / 2) / Math.sqrt((pairs * (before.length + after.length + 1)) / 12) : 0;
}

/** The chance that, of two samples from one source, the `count` highest values all fall in `after`. */
export function chanceOfTop(count: number, beforeSize: number, afterSize: number): number {
  let chance = 1;
  for (let i = 0; i < count && chance > 0; i++) chance *= (afterSize - i) / (beforeSize + afterSize - i);
  return chance;
}
