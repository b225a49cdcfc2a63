import { groupBy } from '@/lib/collections';
import type { Budgets, Hop } from '../budgets';
import { keyOfHop, routeKey, type HopName, type RouteName } from '../hop-name';
import { longestLimit } from '../limits';
import type { PlanEntry } from '../plan/plan';
import type { Setting } from '../setting';
import type { Rules } from './play';
import type { RecordedCall } from './recorded-calls';

/** New values for one hop. What is left out stays as it is. */
export interface HopChange extends HopName, Partial<Setting> {
  /** Every route if absent. */
  routes?: RouteName[];
}

/** What the plan changes, and nothing else. */
export const changesOf = (plan: PlanEntry[]): HopChange[] =>
  plan.flatMap(({ caller, callee, perRoute, ...entry }) =>
    (perRoute.length ? perRoute : [entry])
      .filter(({ changed }) => changed)
      .map(({ timeoutMs, attempts, backoffMs, current, routes }) => ({
        caller,
        callee,
        timeoutMs,
        ...(attempts !== current.attempts && { attempts }),
        ...(attempts > 1 && backoffMs !== current.backoffMs && { backoffMs }),
        ...(perRoute.length > 0 && { routes }),
      })),
  );

/** The keys of the hops that lie further out than a changed hop, on any route. */
export function hopsAround(changes: HopChange[], { chains }: Pick<Budgets, 'chains'>): Set<string> {
  const changed = new Set(changes.map(keyOfHop));
  const around = new Set<string>();
  for (const { links } of chains) {
    const path: string[] = [];
    for (const link of links) {
      path.splice(link.depth, Infinity, keyOfHop(link));
      if (changed.has(keyOfHop(link))) for (const key of path.slice(0, -1)) around.add(key);
    }
  }
  return around;
}

const todayOf = (hop: Hop | undefined): Rules['today'] => ({
  timeoutMs: (hop && (longestLimit(hop.limits, 'attempt') ?? longestLimit(hop.limits, 'total'))?.ms) ?? null,
  attempts: hop?.retrying?.attempts ?? 1,
  backoffMs: hop?.retrying?.backoffMs ?? 0,
});

export function rulesFor(
  changes: HopChange[],
  budgets: Pick<Budgets, 'chains' | 'hops'>,
): (call: RecordedCall) => Rules {
  const today = new Map(budgets.hops.map((hop) => [keyOfHop(hop), todayOf(hop)]));
  const limitsOnRoutes = new Map(
    budgets.chains.flatMap((chain) =>
      chain.links.map((link) => [keyOfHop(link) + routeKey(chain), link.limit] as const),
    ),
  );
  const longestMs = new Map(budgets.hops.map((hop) => [keyOfHop(hop), hop.longestMs]));
  const byHop = groupBy(changes, keyOfHop);
  const around = hopsAround(changes, budgets);
  return (call) => {
    const key = keyOfHop(call);
    const isRoute = ({ service, route }: RouteName) => service === call.route.service && route === call.route.route;
    const { timeoutMs, attempts, backoffMs } =
      byHop.get(key)?.find(({ routes }) => routes?.some(isRoute) ?? true) ?? {};
    const onRoute = limitsOnRoutes.get(key + routeKey(call.route));
    return {
      timeoutMs,
      attempts,
      backoffMs,
      changesInside: around.has(key),
      longestSeenMs: longestMs.get(key) ?? 0,
      today: {
        ...(today.get(key) ?? todayOf(undefined)),
        ...(onRoute?.scope === 'attempt' && { timeoutMs: onRoute.ms }),
      },
    };
  };
}
