import { compoundKey, groupBy, maxBy, preferring, sumBy, totalsBy } from '../collections';
import { isInRange } from '../time-range';
import { during, minutesOf, type AssignedHop, type Assignment, type CulpritSurge } from './attribution/assignment';
import type { Attribution } from './attribution/attribute';
import type { InstanceComparison } from './fleet';
import { incidentId, withoutEchoes, type Incident, type IncidentExample } from './incident';
import { endsAtSilentCallee, hopKey, isTraced, type OwnVerdict, type TimeoutGroup } from './input';
import { looksTailSampled } from './sampling-bias';

/** The timeouts of one surge that have the same verdict and are counted against the same hop. */
export interface CountedTimeouts {
  /** Its place in the list of surges. */
  surge: number;
  own: OwnVerdict;
  hop: AssignedHop;
  seen: number;
  timeouts: number;
  /** At least the first, the last, and the nearest to the middle of the surge. */
  examples: IncidentExample[];
}

const timeoutsOf = ({ timeouts }: CountedTimeouts) => timeouts;

/** A request's own trace shows the culprit, and not only a queue in front of it. */
const showsCulprit = ({ own, hop }: CountedTimeouts): boolean => isTraced(own) && !hop.queuedAt;

function examplesOf(counted: CountedTimeouts[], { startMs, lastMs }: CulpritSurge): IncidentExample[] {
  const traced = preferring(counted, ({ own }) => isTraced(own));
  const all = preferring(traced, showsCulprit)
    .flatMap(({ examples }) => examples)
    .sort((a, b) => a.timeMs - b.timeMs || (a.traceId < b.traceId ? -1 : 1));
  const middle = maxBy(all, ({ timeMs }) => -Math.abs(2 * timeMs - startMs - lastMs))!;
  return [...new Map([all[0]!, middle, all.at(-1)!].map((example) => [example.traceId, example])).values()];
}

/** The gateway's log knows the address of every timeout, so it is asked first. Traces know the instances behind it. */
function instancesOf({ assignments, fleet }: Attribution, surge: CulpritSurge): InstanceComparison {
  const range = minutesOf(surge);
  const own = during(range, assignments).filter(({ service, queuedAt }) => service === surge.service && !queuedAt);
  const at = (some: Assignment[], placeOf: (group: TimeoutGroup) => string) =>
    some.map(({ group, share }) => ({ instance: placeOf(group), seen: group.seen * share }));
  const named = own.filter(({ group }) => group.service === surge.service && isTraced(group));
  const atGateway = own.filter(({ caller, group }) => caller === group.entry && group.origin === 'log');
  if (atGateway.length) {
    // Outside the examined periods, only an upstream with no name still says its address.
    const addressOf = (group: TimeoutGroup) =>
      group.address || (isTraced(group) || group.service === surge.service ? '' : group.service);
    const found = fleet.compareAddresses(range, surge.service, at(atGateway, addressOf));
    const idAt = new Map(named.map(({ group }) => [group.address, group.instance]));
    if (found.active > 1 || !named.length)
      return { ...found, atFault: found.atFault.map((one) => idAt.get(one) || one) };
  }
  const direct = own.filter(
    ({ group, inferred }) => !inferred && fleet.serviceOf(group.caller, group.service) === surge.service,
  );
  // A culprit that sent no span is known only by the address that was called.
  const hasNoSpan = (one: Assignment) => endsAtSilentCallee(one) || one.cause === 'unreachable';
  const placeOf = ({ instance }: TimeoutGroup) => instance;
  const byAddress = fleet.compareAddresses(range, surge.service, at(direct.filter(hasNoSpan), placeOf));
  if (!fleet.sendsSpans(surge.service) || byAddress.atFault.length) return byAddress;
  return fleet.compareInstances(
    range,
    surge.service,
    at(
      direct.filter((one) => !hasNoSpan(one)),
      placeOf,
    ),
  );
}

function describe(attribution: Attribution, surge: CulpritSurge, counted: CountedTimeouts[], nowMs: number): Incident {
  const { service, status } = surge;
  const times = counted.flatMap(({ examples }) => examples.map(({ timeMs }) => timeMs)).sort((a, b) => a - b);
  const [startMs, lastMs] = [times[0]!, times.at(-1)!];
  const callers = totalsBy(counted, ({ hop }) => hop.caller, timeoutsOf).map(({ key }) => key);
  const direct = preferring(counted, ({ hop }) => !hop.queuedAt);
  const mostCommon = (valueOf: (hop: AssignedHop) => string) =>
    totalsBy(direct, ({ hop }) => valueOf(hop), timeoutsOf)[0]!.items[0].hop;
  const routes = totalsBy(counted, ({ own }) => compoundKey(own.entry, own.route), timeoutsOf);
  const routeKeys = new Set(routes.map(({ key }) => key));
  const range = minutesOf(surge);
  const tracedOnRoutes = attribution.input.timeouts.filter(
    (group) =>
      isInRange(group.timeMs, range) && isTraced(group) && routeKeys.has(compoundKey(group.entry, group.route)),
  );
  const total = (isWanted: (one: CountedTimeouts) => unknown, key: 'seen' | 'timeouts') =>
    Math.round(sumBy(counted.filter(isWanted), (one) => one[key]));
  const tracedTimeouts = total(({ own }) => isTraced(own), 'seen');
  const instances = instancesOf(attribution, surge);
  const hop = { service, caller: callers[0]! };
  return {
    id: incidentId(startMs, hop),
    status,
    startMs,
    endMs: status === 'open' ? null : lastMs,
    lastTimeoutMs: lastMs,
    durationMs: Math.max(lastMs, status === 'open' ? nowMs : 0) - startMs,
    ...hop,
    callers: callers.filter(Boolean),
    instances: instances.atFault.sort(),
    activeInstances: instances.active,
    instancesWithTimeouts: instances.withTimeouts,
    cause: mostCommon(({ cause }) => cause).cause || 'unknown',
    operation: mostCommon(({ operation }) => operation).operation,
    timeouts: total(Boolean, 'timeouts'),
    inferredTimeouts: total((one) => one.hop.inferred, 'timeouts'),
    tracedTimeouts,
    tracedOnRoutes: Math.max(
      tracedTimeouts,
      sumBy(tracedOnRoutes, ({ seen }) => seen),
    ),
    queues: totalsBy(counted, (one) => one.hop.queuedAt, timeoutsOf)
      .filter(({ key }) => key)
      .map(({ key, total }) => ({ service: key, timeouts: Math.round(total) })),
    estimated: total(Boolean, 'timeouts') !== total(Boolean, 'seen'),
    biased: counted.every(({ own }) => own.origin !== 'log') && looksTailSampled(attribution, range),
    routes: routes.map(({ items: [{ own }], total }) => ({
      service: own.entry,
      route: own.route,
      timeouts: Math.round(total),
    })),
    examples: examplesOf(counted, surge),
    verdictHops: totalsBy(counted, ({ own }) => hopKey(own), timeoutsOf).map(({ items: [{ own }] }) => ({
      service: own.service,
      caller: own.caller,
    })),
  };
}

/** One incident for each of the surges: open ones first, then the latest. */
export function describeIncidents(
  attribution: Attribution,
  surges: readonly CulpritSurge[],
  counted: readonly CountedTimeouts[],
  nowMs: number,
): Incident[] {
  const incidents = [...groupBy(counted, ({ surge }) => surge)].map(([index, own]) =>
    describe(attribution, surges[index]!, own, nowMs),
  );
  const openness = ({ status }: Incident) => Number(status === 'open');
  return withoutEchoes(incidents, nowMs).sort(
    (a, b) => openness(b) - openness(a) || b.startMs - a.startMs || b.timeouts - a.timeouts,
  );
}
