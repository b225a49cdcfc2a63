import { compoundKey, groupBy, maxBy, sumBy } from '../collections';
import type { InstanceFigures } from './load';

/** `detail` is empty where it is not known. */
export type PlaceFailures = Pick<InstanceFigures, 'service' | 'name' | 'detail' | 'timeouts' | 'errors'>;

const keyOf = ({ service, name }: PlaceFailures): string => compoundKey(service, name);

/** Makes a sample's requests add up to the exact total, which the rest of the page shows. */
export function scaledTo(total: number, sampled: readonly InstanceFigures[]): InstanceFigures[] {
  const scale = total / (sumBy(sampled, ({ requests }) => requests) || 1);
  return sampled.map((row) => ({ ...row, requests: Math.round(row.requests * scale) }));
}

/** Adds failures that were counted in full to figures from a sample. A place that the sample missed gets a row too. */
export function withFailures(
  sampled: readonly InstanceFigures[],
  failures: readonly PlaceFailures[],
): InstanceFigures[] {
  const rows = sampled.map((row) => ({ ...row }));
  const rowsAt = groupBy(rows, keyOf);
  for (const failed of failures) {
    const alike = rowsAt.get(keyOf(failed))?.filter(({ detail }) => !failed.detail || detail === failed.detail);
    let row = maxBy(alike ?? [], ({ requests }) => requests);
    if (!row)
      rows.push((row = { ...failed, requests: 0, timeouts: 0, errors: 0, estimated: true, p50Ms: null, p99Ms: null }));
    row.timeouts += failed.timeouts;
    row.errors += failed.errors;
    row.requests = Math.max(row.requests, row.timeouts + row.errors);
  }
  return rows;
}

export const mostTroubledFirst = (a: InstanceFigures, b: InstanceFigures): number =>
  b.timeouts - a.timeouts || b.errors - a.errors || (b.p99Ms ?? -1) - (a.p99Ms ?? -1);
