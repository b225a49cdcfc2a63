import type { Outcome } from '../telemetry/outcome';
import type { RequestFilter } from './request-filter';

/** How many requests have one outcome and one culprit. */
export interface RequestGroup {
  outcome: Outcome;
  culprit: string;
  caller: string;
  stored: number;
  /** More than `stored` where traces are sampled. */
  weight: number;
}

const storedIn = (groups: readonly RequestGroup[]) => groups.reduce((sum, group) => sum + group.stored, 0);

/** The figures around the list. The count beside a choice leaves out that choice's own filter. */
export function breakdownOf(groups: readonly RequestGroup[], { outcomes, culprit, caller }: RequestFilter) {
  const hasOutcome = (group: RequestGroup) => !outcomes || outcomes.includes(group.outcome);
  const hasCulprit = (group: RequestGroup) =>
    (!culprit || group.culprit === culprit) && (!caller || group.caller === caller);
  const listed = groups.filter((group) => hasOutcome(group) && hasCulprit(group));
  const hops = new Map<string, { service: string; caller: string; stored: number }>();
  for (const group of listed.filter((one) => one.culprit)) {
    const key = `${group.caller}\0${group.culprit}`;
    hops.set(key, {
      service: group.culprit,
      caller: group.caller,
      stored: (hops.get(key)?.stored ?? 0) + group.stored,
    });
  }
  return {
    stored: storedIn(listed),
    weight: listed.reduce((sum, group) => sum + group.weight, 0),
    topHop: [...hops.values()].sort((a, b) => b.stored - a.stored)[0],
    culprits: [
      ...new Set(groups.filter((group) => group.culprit && hasOutcome(group)).map((group) => group.culprit)),
    ].sort(),
    withOutcome: (outcome?: Outcome) =>
      storedIn(groups.filter((group) => hasCulprit(group) && (!outcome || group.outcome === outcome))),
  };
}

export type Breakdown = ReturnType<typeof breakdownOf>;
