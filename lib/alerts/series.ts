import type { Histogram } from '@/lib/rollups/histogram';
import { keyOf, type Group, type Tally } from './reading';

/** One group's figures by the start of each step. Hops that share their requests share `totals`. */
export interface Series {
  group: Group;
  totals: Map<number, number>;
  counts: Map<number, number>;
  histograms: Map<number, Histogram[]>;
}

export type SeriesSet = Map<string, Series>;

export function seriesIn(set: SeriesSet, group: Group): Series {
  const key = keyOf(group);
  if (!set.has(key)) set.set(key, { group, totals: new Map(), counts: new Map(), histograms: new Map() });
  return set.get(key)!;
}

export function addTo(
  series: Series,
  {
    timeMs,
    total = 0,
    count = 0,
    histogram,
  }: { timeMs: number; total?: number; count?: number; histogram?: Histogram },
): void {
  if (total) series.totals.set(timeMs, (series.totals.get(timeMs) ?? 0) + total);
  if (count) series.counts.set(timeMs, (series.counts.get(timeMs) ?? 0) + count);
  if (histogram) series.histograms.set(timeMs, [...(series.histograms.get(timeMs) ?? []), histogram]);
}

export function tallyOf(series: Series | undefined, steps: number[]): Tally {
  const tally: Tally = { total: 0, count: 0, histograms: [] };
  for (const step of series ? steps : []) {
    tally.total += series!.totals.get(step) ?? 0;
    tally.count += series!.counts.get(step) ?? 0;
    tally.histograms.push(...(series!.histograms.get(step) ?? []));
  }
  return tally;
}
