import { distinctSorted, groupBy, maxBy } from '@/lib/collections';
import type { Chain, ChainLink, Hop } from './budgets';
import { usualOrder } from './call-order';
import type { BudgetEvidence, RouteHealth, RouteTraffic } from './evidence';
import { keyOfHop, routeKey } from './hop-name';
import { mostRetrying, type MeasuredHop } from './hops';
import { longestLimit, sameLimit, type Limit, type LimitObservation } from './limits';
import { overridesFor, policyFor, type Policies } from './policy';
import { hopKeyOfCall, type CallObservation } from './observation';
import { normalOnRoute } from './route-latency';

/** A call can end this much after its limit when the timer fires late. */
const LATE_TIMER = { factor: 1.1, ms: 50 };

/** Whether calls ran to their end well past a limit, which shows that the limit does not apply to them. */
export const callsRanPast = ({ longestMs }: Hop, limitMs: number): boolean =>
  (longestMs ?? 0) > LATE_TIMER.factor * limitMs + LATE_TIMER.ms;

/** A limit seen on other operations is used only if all the hop's limits agree and no call ran past it. */
function limitOn(hop: Hop, operations: string[], scope: LimitObservation['scope']): Limit | undefined {
  const own = hop.limits.filter(({ operation }) => !operation || operations.includes(operation));
  const elsewhere = longestLimit(hop.limits, scope);
  if (!elsewhere || longestLimit(own, scope)) return longestLimit(own, scope);
  const agree = hop.limits.every((limit) => limit.scope !== scope || sameLimit(limit.ms, elsewhere.ms));
  return agree && !callsRanPast(hop, elsewhere.ms) ? elsewhere : undefined;
}

function intendedLimit(hop: Hop, policies: Policies): Limit | undefined {
  const ms = policyFor(policies, hop).timeout;
  if (!ms || callsRanPast(hop, ms)) return undefined;
  const source = overridesFor(policies, hop).timeout ? 'config' : 'default';
  return { ms, source, scope: 'attempt', operation: '', instance: '', environment: '', examples: [] };
}

function writesOf(observations: CallObservation[]): Pick<ChainLink, 'writes' | 'writeRetries'> {
  const calls = observations.filter(({ kind }) => kind === 'call');
  const shows = (kind: CallObservation['kind']) => observations.some((each) => each.kind === kind);
  return {
    writes: !calls.some(({ write }) => write) ? 'none' : calls.every(({ write }) => write) ? 'all' : 'some',
    writeRetries: shows('unsafe-retry') ? 'unsafe' : shows('safe-retry') ? 'safe' : null,
  };
}

function linkOf(hop: MeasuredHop, observations: CallObservation[], route: RouteTraffic, policies: Policies) {
  const operations = distinctSorted(observations.map(({ operation }) => operation));
  const totalLimit = limitOn(hop, operations, 'total') ?? null;
  const limit =
    limitOn(hop, operations, 'attempt') ?? intendedLimit(hop, policies) ?? limitOn(hop, operations, 'connect') ?? null;
  const seen = mostRetrying(
    hop.routeRetries.filter((retries) => retries.service === route.service && retries.route === route.route),
  );
  // A default is a ceiling, and does not say that every caller retries.
  const attempts = seen?.attempts ?? overridesFor(policies, hop).attempts ?? 1;
  const totalBackoffMs = seen?.totalBackoffMs ?? (attempts - 1) * (policyFor(policies, hop).backoff ?? 0);
  const worstCaseMs = Math.min(limit ? attempts * limit.ms + totalBackoffMs : Infinity, totalLimit?.ms ?? Infinity);
  const { caller, callee, p99, p999 } = hop;
  return {
    caller,
    callee,
    p99,
    p999,
    limit,
    totalLimit,
    attempts,
    totalBackoffMs,
    operations,
    worstCaseMs: worstCaseMs < Infinity ? worstCaseMs : null,
    borrowed: !!limit?.operation && !operations.includes(limit.operation),
    retryExample: seen?.example ?? null,
    ...writesOf(observations),
  };
}

function chainOf(
  route: RouteTraffic,
  observations: CallObservation[],
  hops: Map<string, MeasuredHop>,
  health: RouteHealth | undefined,
  policies: Policies,
): Chain {
  const places = [...groupBy(observations, ({ path }) => JSON.stringify(path)).values()]
    // The earliest start, since a retry starts late.
    .map((here) => ({ here, path: here[0]!.path, offsetMs: maxBy(here, ({ offsetMs }) => -offsetMs)!.offsetMs }))
    .sort((a, b) => a.offsetMs - b.offsetMs || a.path.join().localeCompare(b.path.join()));
  type Place = (typeof places)[number];
  const isAbove = (outer: Place, inner: Place) =>
    outer.path.length < inner.path.length && outer.path.every((name, i) => name === inner.path[i]);
  const inside = groupBy(places, (inner) =>
    maxBy(
      places.filter((outer) => isAbove(outer, inner)),
      ({ path }) => path.length,
    ),
  );

  const links: ChainLink[] = [];
  type Tightest = { caller: string; callee: string; limit: Limit; offsetMs: number };
  function descend(outer: Place | undefined, depth: number, around?: Tightest): void {
    const siblings = inside.get(outer) ?? [];
    const observed = siblings.map(({ path, here }) => ({ callee: path.at(-1)!, observations: here }));
    for (const [i, place] of siblings.entries()) {
      const hop = hops.get(hopKeyOfCall(place))!;
      const link = {
        ...linkOf(hop, place.here, route, policies),
        ...usualOrder(observed[i]!, observed.slice(0, i)),
        normal: normalOnRoute(hop, place.here, health),
      };
      // Nobody waits for a call in the background, so no outer limit applies to it.
      const tightest = link.background ? undefined : around;
      const budget = tightest && {
        caller: tightest.caller,
        callee: tightest.callee,
        limit: tightest.limit,
        spentMs: Math.round(Math.max(0, place.offsetMs - tightest.offsetMs)),
      };
      links.push({ ...link, depth, budget: budget ?? null });
      const own = [link.limit, link.totalLimit].flatMap((limit) =>
        limit && limit.scope !== 'connect'
          ? { caller: link.caller, callee: link.callee, limit, offsetMs: place.offsetMs }
          : [],
      );
      descend(
        place,
        depth + 1,
        maxBy([...(tightest ? [tightest] : []), ...own], ({ limit }) => -limit.ms),
      );
    }
  }
  descend(undefined, 0);
  return { ...route, links };
}

/** A chain for each route of which a trace with a call was sampled. */
export function buildChains(
  { routes, routeHealth, observations }: BudgetEvidence,
  hops: MeasuredHop[],
  policies: Policies,
): Chain[] {
  const byKey = new Map(hops.map((hop) => [keyOfHop(hop), hop]));
  const byRoute = groupBy(observations, ({ path, route }) => routeKey({ service: path[0]!, route }));
  const healthOf = new Map(routeHealth.map((health) => [routeKey(health), health]));
  return routes.flatMap((route) => {
    const seen = byRoute.get(routeKey(route));
    return seen ? chainOf(route, seen, byKey, healthOf.get(routeKey(route)), policies) : [];
  });
}
