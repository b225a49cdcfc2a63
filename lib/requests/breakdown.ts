import { distinctSorted, sumBy, totalsBy } from '../collections';
import type { Outcome } from '../telemetry/outcome';
import type { RequestFilter } from './request-filter';

/** How many requests have one outcome and one culprit. */
export interface RequestGroup {
  outcome: Outcome;
  culprit: string;
  caller: string;
  /** The address or upstream name in their own verdicts, if the culprit goes by another name. */
  peer: string;
  stored: number;
  inferredCount: number;
  /** More than `stored` where traces are sampled. */
  weight: number;
}

const storedIn = (groups: readonly RequestGroup[]) => sumBy(groups, (group) => group.stored);

/** The figures around the list. The count beside a choice leaves out that choice's own filter. */
export function breakdownOf(groups: readonly RequestGroup[], { outcomes, culprit, caller }: RequestFilter) {
  const hasOutcome = (group: RequestGroup) => !outcomes || outcomes.includes(group.outcome);
  const hasCulprit = (group: RequestGroup) =>
    (!culprit || group.culprit === culprit || group.peer === culprit) && (!caller || group.caller === caller);
  const listed = groups.filter((group) => hasOutcome(group) && hasCulprit(group));
  const blamed = listed.filter((group) => group.culprit);
  const [top] = totalsBy(
    blamed,
    (group) => group.culprit,
    (group) => group.stored,
  );
  const callers = new Set(top?.items.map((group) => group.caller));
  return {
    stored: storedIn(listed),
    weight: sumBy(listed, (group) => group.weight),
    inferred: sumBy(listed, ({ inferredCount }) => inferredCount),
    /** `caller` is empty if several waited for it. */
    topCulprit: top && { service: top.key, caller: callers.size === 1 ? top.items[0].caller : '', stored: top.total },
    culprits: distinctSorted(
      groups.filter((group) => group.culprit && hasOutcome(group)).map((group) => group.culprit),
    ),
    withOutcome: (outcome?: Outcome) =>
      storedIn(groups.filter((group) => hasCulprit(group) && (!outcome || group.outcome === outcome))),
  };
}

export type Breakdown = ReturnType<typeof breakdownOf>;
