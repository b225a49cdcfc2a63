/** The first item with the highest score. */
export function maxBy<T>(items: Iterable<T>, score: (item: T) => number): T | undefined {
  let best: T | undefined;
  let bestScore = -Infinity;
  for (const item of items) {
    const itemScore = score(item);
    if (best === undefined || itemScore > bestScore) [best, bestScore] = [item, itemScore];
  }
  return best;
}

/** `Map.groupBy`, which Node 20 lacks. */
export function groupBy<T, Key>(items: Iterable<T>, keyOf: (item: T) => Key): Map<Key, T[]> {
  const groups = new Map<Key, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** The items that pass `test`, or all of them if none does. */
export function preferring<T>(items: T[], test: (item: T) => boolean): T[] {
  const preferred = items.filter(test);
  return preferred.length ? preferred : items;
}

export function sumBy<T>(items: Iterable<T>, valueOf: (item: T) => number): number {
  let sum = 0;
  for (const item of items) sum += valueOf(item);
  return sum;
}

/** The total of each key, largest first. Equal totals are in order of key, so the order of the items never shows. */
export function totalsBy<T>(
  items: Iterable<T>,
  keyOf: (item: T) => string,
  valueOf: (item: T) => number,
): { key: string; total: number; items: [T, ...T[]] }[] {
  return [...groupBy(items, keyOf)]
    .map(([key, group]) => ({ key, total: sumBy(group, valueOf), items: group as [T, ...T[]] }))
    .sort((a, b) => b.total - a.total || (a.key < b.key ? -1 : 1));
}

/** `totalsBy` where each item counts as one. */
export const countsBy = <T>(items: Iterable<T>, keyOf: (item: T) => string) => totalsBy(items, keyOf, () => 1);

/** The first item with each key. */
export const uniqueBy = <T>(items: Iterable<T>, keyOf: (item: T) => unknown): T[] =>
  [...groupBy(items, keyOf).values()].map(([first]) => first!);

export const distinctSorted = (names: Iterable<string>): string[] => [...new Set(names)].sort();

/** One key for a Map, from several names. */
export const compoundKey = (...parts: (string | number)[]): string => parts.join('\n');
