import { compoundKey, groupBy, sumBy, totalsBy } from '../collections';
import { mergeHistograms, type Histogram } from '../rollups/histogram';
import { isInRange, type TimeRange } from '../time-range';
import { isUnfinished, type IncidentInput, type InstanceMinute } from './input';
import { instancesAtFault } from './instances';
import { nameUpstreams, type UpstreamNames } from './upstream-names';

/** Who calls whom, and how their work went. Peers are known by the names of their services. */
export interface Fleet extends UpstreamNames {
  calleesOf(service: string): string[];
  /** Whether a request to `from` can lead to `to`. True for a service and itself. */
  reaches(from: string, to: string): boolean;
  sendsSpans(service: string): boolean;
  /** Of the requests that a service served, or of its calls to `callee`. Empty outside the examined periods. */
  durations(range: TimeRange, service: string, callee?: string): Histogram;
  /** Compares the addresses of `service` that were called, given how many timeouts each had. */
  compareAddresses(range: TimeRange, service: string, timeouts: TimeoutsAt[]): InstanceComparison;
  /** The same for the instance ids in its own spans. */
  compareInstances(range: TimeRange, service: string, timeouts: TimeoutsAt[]): InstanceComparison;
}

type TimeoutsAt = { instance: string; seen: number };

export interface InstanceComparison {
  /** Empty if all are alike. */
  atFault: string[];
  /** How many were active, and how many of those had a timeout. */
  active: number;
  withTimeouts: number;
}

function compare(range: TimeRange, minutes: InstanceMinute[] = [], timeouts: TimeoutsAt[]): InstanceComparison {
  const rows = [
    ...minutes.filter(({ timeMs }) => isInRange(timeMs, range)).map((minute) => ({ ...minute, seen: 0 })),
    ...timeouts.map((at) => ({ ...at, requests: 0 })),
  ].filter(({ instance }) => instance);
  const counts = totalsBy(
    rows,
    ({ instance }) => instance,
    ({ seen }) => seen,
  ).map(({ key, total, items }) => ({ instance: key, timeouts: total, requests: sumBy(items, (row) => row.requests) }));
  return {
    atFault: instancesAtFault(counts),
    active: counts.length,
    withTimeouts: counts.filter(({ timeouts }) => timeouts > 0).length,
  };
}

export function fleetOf({ links, routeCalls, timeouts, details }: IncidentInput): Fleet {
  // Verdicts outlive spans, so old timeouts are all that is left to group their addresses by.
  const failedCalls = timeouts
    .filter(({ caller, entry, origin }) => origin !== 'sdk' && caller === entry)
    .map(({ caller, service, route, seen }) => ({ caller, peer: service, route, calls: seen }));
  const names = nameUpstreams(links, [...routeCalls, ...failedCalls]);
  const calleeOf = ({ service, peer }: { service: string; peer: string }) => peer && names.serviceOf(service, peer);

  const callees = new Map<string, Set<string>>();
  function addCall(caller: string, callee: string): void {
    if (caller && callee && caller !== callee) callees.set(caller, (callees.get(caller) ?? new Set()).add(callee));
  }
  for (const { caller, peer, callee } of links) {
    addCall(caller, callee);
    // A proxy's address stands for all the services behind it.
    addCall(names.serviceOf(caller, peer), callee);
  }
  for (const { caller, service } of timeouts) addCall(caller, names.serviceOf(caller, service));
  for (const minute of details.durations) addCall(minute.service, calleeOf(minute));

  const reachable = new Map<string, Set<string>>();
  function reaches(from: string, to: string): boolean {
    if (!reachable.has(from)) {
      const found = new Set([from]);
      for (const service of found) for (const callee of callees.get(service) ?? []) found.add(callee);
      reachable.set(from, found);
    }
    return reachable.get(from)!.has(to);
  }

  const traced = new Set([
    ...links.map(({ callee }) => callee),
    ...timeouts.filter((group) => !isUnfinished(group)).map(({ caller }) => caller),
  ]);
  const durations = groupBy(details.durations, (minute) => compoundKey(minute.service, calleeOf(minute)));
  const served = groupBy(details.instances, ({ service, peer }) => (peer ? '' : service));
  const called = groupBy(details.instances, calleeOf);
  // Once spans have expired, only the instances with timeouts are known. They must not pass for all of them.
  const comparing =
    (minutes: Map<string, InstanceMinute[]>) => (range: TimeRange, service: string, at: TimeoutsAt[]) =>
      details.instances.some(({ timeMs }) => isInRange(timeMs, range))
        ? compare(range, service ? minutes.get(service) : [], at)
        : compare(range, [], []);
  return {
    ...names,
    calleesOf: (service) => [...(callees.get(service) ?? [])].sort(),
    reaches,
    sendsSpans: (service) => traced.has(service),
    durations: (range, service, callee = '') =>
      mergeHistograms(
        (durations.get(compoundKey(service, callee)) ?? [])
          .filter(({ timeMs }) => isInRange(timeMs, range))
          .map((minute) => minute.durations),
      ),
    compareAddresses: comparing(called),
    compareInstances: comparing(served),
  };
}
