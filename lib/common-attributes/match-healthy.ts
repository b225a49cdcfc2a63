import { groupBy, sumBy } from '../collections';

/** A request, in one slice of the range. Slices before the range are negative. */
export interface Placed {
  service: string;
  route: string;
  slice: number;
  weight: number;
}

const cellOf = ({ service, route, slice }: Placed): string => JSON.stringify([service, route, slice]);

/** Whether each failed request has a healthy one of its route and slice, so that no earlier ones are needed. */
export function allHaveHealthy(failed: readonly Placed[], healthy: readonly Placed[]): boolean {
  const cells = new Set(healthy.map(cellOf));
  return failed.every((request) => cells.has(cellOf(request)));
}

/**
 * Healthy requests to compare the failed ones with: of the same routes at the same times, and weighted to the same mix.
 * Otherwise all that goes with a route, or was deployed meanwhile, would look like a cause. Where every request
 * failed, the latest healthy ones before stand in. `healthy` must be in random order.
 */
export function matchHealthy<Request extends Placed>(
  failed: readonly Request[],
  healthy: readonly Request[],
  wanted: number,
): { matched: Request[]; earlierShare: number } {
  const pools = groupBy(healthy, cellOf);
  const earliest = healthy.reduce((least, { slice }) => Math.min(least, slice), 0);
  const total = (requests: readonly Request[]) => sumBy(requests, ({ weight }) => weight);
  const owed = new Map<Request[], number>();
  let earlier = 0;
  for (const request of failed) {
    let slice = request.slice;
    while (slice >= earliest && !pools.has(cellOf({ ...request, slice }))) slice--;
    const pool = pools.get(cellOf({ ...request, slice }));
    if (pool) owed.set(pool, (owed.get(pool) ?? 0) + request.weight);
    if (pool && slice < request.slice) earlier += request.weight;
  }

  const all = total(failed);
  const matched = [...owed].flatMap(([pool, weight]) => {
    const taken = pool.slice(0, Math.ceil((wanted * weight) / all));
    const scale = weight / total(taken);
    return taken.map((request) => ({ ...request, weight: request.weight * scale }));
  });
  return { matched, earlierShare: all ? earlier / all : 0 };
}
