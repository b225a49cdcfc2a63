import { groupBy } from '@/lib/collections';
import type { Budgets, Hop, Problem } from '../budgets';
import { keyOfHop, routeKey } from '../hop-name';
import type { Policies } from '../policy';
import { buildNodes, configKeyOf } from './build-nodes';
import { conflictsOf } from './conflicts';
import { entryOf } from './entries';
import { fitRoute, measureNeeds } from './fit-route';
import type { TimeoutPlan } from './plan';
import type { PlanNode } from './plan-node';
import { planRetries } from './retries';
import { startTimeouts } from './starting-timeouts';

/** A timeout that one route needs is given to the hop's other routes too, unless it is more than this many times theirs. */
const MOST_SHARED_RAISE = 2;
/** Each round only shortens timeouts. Where routes still differ after these, the hop gets a limit for each route. */
const MOST_ROUNDS = 20;

const timeoutsOf = (nodes: PlanNode[], of: 'wanted' | 'planned'): number[] => nodes.map((node) => node[of].timeoutMs);

/** The one timeout that fits all of these uses of a hop, if there is one. */
function commonTimeout(nodes: PlanNode[]): number | undefined {
  const shortestMs = Math.min(...timeoutsOf(nodes, 'planned'));
  return nodes.every(({ leastMs, planned }) => Math.min(leastMs, planned.timeoutMs) <= shortestMs)
    ? shortestMs
    : undefined;
}

/** Makes the uses of a hop ask for the same setting, where they can. Says whether any now asks for something else. */
function agree(nodes: PlanNode[], ownWishMs: Map<PlanNode, number>): boolean {
  const attempts = Math.min(...nodes.map(({ planned }) => planned.attempts));
  const fitsAll = commonTimeout(nodes) !== undefined;
  const groups = fitsAll ? [nodes] : groupBy(nodes, ({ route }) => route && routeKey(route)).values();
  let changed = false;
  for (const group of groups) {
    const commonMs = commonTimeout(group) ?? Infinity;
    for (const node of group) {
      // If the routes must differ anyway, none needs to be raised for the sake of another.
      const sharedMs = Math.min(node.wanted.timeoutMs, commonMs, fitsAll ? Infinity : ownWishMs.get(node)!);
      // Under a declared limit that is too small, a hop gets less than it needs. It goes on asking for enough.
      const timeoutMs = Math.max(sharedMs, node.leastMs);
      changed ||= timeoutMs < node.planned.timeoutMs || attempts < node.planned.attempts;
      node.wanted = { ...node.wanted, timeoutMs, attempts };
    }
  }
  return changed;
}

function solveRoutes(nodes: PlanNode[]): void {
  const roots = nodes.filter(({ parent }) => !parent);
  roots.forEach(measureNeeds);
  const ownWishMs = new Map(nodes.map((node) => [node, node.wanted.timeoutMs]));
  const shared = [
    ...groupBy(
      nodes.filter(({ limited }) => limited),
      configKeyOf,
    ).values(),
  ];
  for (const same of shared) {
    const timeoutMs = Math.max(...timeoutsOf(same, 'wanted'));
    const isNew = same[0]!.current.timeoutMs === null;
    if (isNew || timeoutMs <= MOST_SHARED_RAISE * Math.min(...timeoutsOf(same, 'wanted')))
      for (const node of same) node.wanted = { ...node.wanted, timeoutMs };
  }
  // Every round ends with routes that are consistent in themselves.
  for (let round = 1; ; round++) {
    for (const root of roots) fitRoute(root);
    if (round === MOST_ROUNDS || !shared.map((same) => agree(same, ownWishMs)).includes(true)) break;
  }
}

/** One setting for each hop that has or needs a limit, such that the limits of every route nest. */
export function planTimeouts(
  seen: Pick<Budgets, 'chains' | 'hops'>,
  problems: Problem[],
  policies: Policies,
): TimeoutPlan {
  const byHop = groupBy(problems, keyOfHop);
  const problemsOf = (hop: Hop) => byHop.get(keyOfHop(hop)) ?? [];
  const nodes = buildNodes(seen, policies);
  planRetries(nodes, problemsOf, policies);
  startTimeouts(nodes, problemsOf, policies);
  solveRoutes(nodes);

  const plan = [...groupBy(nodes, ({ hop }) => hop).values()].flatMap((same) => entryOf(same, policies) ?? []);
  // `byHop` is in the order of the problems, which is the most urgent first.
  const ranks = new Map([...byHop.keys()].map((key, i) => [key, i]));
  const rankOf = (entry: (typeof plan)[number]) => ranks.get(keyOfHop(entry)) ?? ranks.size;
  plan.sort((a, b) => Number(b.changed) - Number(a.changed) || rankOf(a) - rankOf(b));
  return { plan, conflicts: conflictsOf(nodes, problemsOf) };
}
