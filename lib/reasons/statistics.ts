import { sumBy } from '../collections';

/** NaN for no items, so that any comparison with it is false. The same holds for `meanOf`. */
export function medianOf<T>(items: readonly T[], valueOf: (item: T) => number): number {
  return items.map(valueOf).sort((a, b) => a - b)[Math.floor(items.length / 2)] ?? NaN;
}

export const meanOf = <T>(items: readonly T[], valueOf: (item: T) => number): number =>
  sumBy(items, valueOf) / items.length;

/** 0 for no items. */
export const shareOf = <T>(items: readonly T[], test: (item: T) => unknown): number =>
  items.length && items.filter(test).length / items.length;

/** False for no items. */
export const halfOrMore = <T>(items: readonly T[], test: (item: T) => unknown): boolean => shareOf(items, test) >= 0.5;

/** Whether `count` is at least `least.count`, and at least `least.share` of `total`. */
export const isEnough = (count: number, total: number, least: { count: number; share: number }): boolean =>
  count >= Math.max(least.count, least.share * total);

export const largestOf = <T>(items: readonly T[], valueOf: (item: T) => number): number =>
  items.reduce((most, item) => Math.max(most, valueOf(item)), -Infinity);

export const smallestOf = <T>(items: readonly T[], valueOf: (item: T) => number): number =>
  -largestOf(items, (item) => -valueOf(item));

export const clamp = (value: number, least: number, most: number): number => Math.min(most, Math.max(least, value));

/** A stretch of time on one instance's clock. */
export interface Interval {
  fromUs: number;
  toUs: number;
}

export const lengthOf = ({ fromUs, toUs }: Interval): number => toUs - fromUs;

export const overlapOf = (a: Interval, b: Interval): number =>
  Math.max(0, Math.min(a.toUs, b.toUs) - Math.max(a.fromUs, b.fromUs));
