import type { Histogram } from '../rollups/histogram';

export function mergeHistograms(histograms: readonly Histogram[]): Histogram {
  const totals = new Map<number, number>();
  for (const [buckets, weights] of histograms)
    buckets.forEach((bucket, i) => totals.set(bucket, (totals.get(bucket) ?? 0) + weights[i]!));
  const buckets = [...totals.keys()].sort((a, b) => a - b);
  return [buckets, buckets.map((bucket) => totals.get(bucket)!)];
}
