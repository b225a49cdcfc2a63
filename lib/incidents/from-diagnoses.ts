import { compoundKey, groupBy, maxBy } from '../collections';
import { requestSpanOf } from '../diagnosis/diagnose';
import type { Diagnosis, ServiceLink } from '../diagnosis/diagnosis';
import { serviceLinks } from '../diagnosis/service-links';
import { compareText } from '../diagnosis/tree/node';
import { isInRange, minuteOf, type TimeRange } from '../time-range';
import { minutesOf, type AssignedHop, type CulpritSurge } from './attribution/assignment';
import { attributeTimeouts, periodsToExamine, type Attribution } from './attribution/attribute';
import { applyRules } from './attribution/rules';
import { describeIncidents, type CountedTimeouts } from './describe';
import type { Incident, IncidentExample } from './incident';
import { NO_DETAILS, type OwnVerdict, type TimeoutGroup, type TimeoutPlace } from './input';
import { TrafficTally } from './traffic-tally';
import { NO_PLACE, timeoutPlaceOf } from './timeout-place';

const ALL_TIME: TimeRange = { fromMs: -Infinity, toMs: Infinity };

/** All that the stage needs of a request that timed out. */
export interface Timeout {
  own: OwnVerdict;
  place: TimeoutPlace;
  requestSpanId: string;
  weight: number;
  example: IncidentExample;
}

function placeOf({ verdict: { request, culprit }, tree }: Diagnosis): TimeoutPlace {
  const nodeOf = (spanId?: string) => tree.nodes.find(({ span }) => span.spanId === spanId);
  return timeoutPlaceOf(nodeOf(request.spanId)!, nodeOf(culprit?.spanId), culprit?.service);
}

export function timeoutOf(diagnosis: Diagnosis): Timeout {
  const { request, culprit, firedBy, traceId } = diagnosis.verdict;
  const span = requestSpanOf(diagnosis);
  const { service = '', caller = '', cause = '', operation = '', spanId = '' } = culprit ?? {};
  const { route, durationMs } = request;
  const phase = firedBy?.phase ?? span.phase;
  return {
    own: { entry: request.service, route, phase, origin: span.origin, service, caller, cause, operation },
    place: placeOf(diagnosis),
    requestSpanId: span.spanId,
    weight: span.weight,
    example: { traceId, spanId, timeMs: Math.floor(span.startUs / 1000), durationMs, route },
  };
}

function groupsOf(timeouts: Iterable<Timeout>, periods: TimeRange[]): TimeoutGroup[] {
  const groups = new Map<string, TimeoutGroup>();
  const shared = sharingNames();
  for (const { own, place, example, weight } of timeouts) {
    const { timeMs } = example;
    const where = periods.some((period) => isInRange(timeMs, period)) ? place : NO_PLACE;
    const alike = shared({ ...own, ...where });
    const key = `${alike.number} ${minuteOf(timeMs)}`;
    let group = groups.get(key);
    if (!group) groups.set(key, (group = emptyGroup(alike.value, minuteOf(timeMs))));
    group.firstMs = Math.min(group.firstMs, timeMs);
    group.lastMs = Math.max(group.lastMs, timeMs);
    group.seen++;
    group.timeouts += weight;
  }
  return [...groups.values()];
}

/** Gives the first of equal records, and a number for it. A day has many groups, and they need not each hold their names. */
function sharingNames<Names extends object = OwnVerdict & TimeoutPlace>() {
  const known = new Map<string, { value: Names; number: number }>();
  return (value: Names) => {
    const key = compoundKey(...Object.values(value));
    return known.get(key) ?? known.set(key, { value, number: known.size }).get(key)!;
  };
}

function emptyGroup(names: OwnVerdict & TimeoutPlace, timeMs: number): TimeoutGroup {
  const { entry, route, phase, origin, service, caller, cause, operation, address, instance, callerInstance } = names;
  // prettier-ignore
  return {
    entry, route, phase, origin, service, caller, cause, operation, address, instance, callerInstance,
    timeMs, firstMs: Infinity, lastMs: 0, seen: 0, timeouts: 0,
  };
}

/** Of a surge's examples, the first, the nearest to its middle, and the last. */
function fewestExamples(examples: IncidentExample[], { startMs, lastMs }: CulpritSurge): IncidentExample[] {
  examples.sort((a, b) => a.timeMs - b.timeMs || compareText(a.traceId, b.traceId));
  const middle = maxBy(examples, ({ timeMs }) => -Math.abs(2 * timeMs - startMs - lastMs))!;
  return [...new Set([examples[0]!, middle, examples.at(-1)!])];
}

function countBySurge(timeouts: Iterable<Timeout>, surges: CulpritSurge[], hopOf: HopOf): CountedTimeouts[] {
  const surgesOf = groupBy(surges.entries(), ([, { service }]) => service);
  const counted = new Map<string, CountedTimeouts>();
  for (const timeout of surges.length > 0 ? timeouts : []) {
    const { own, example, weight } = timeout;
    const hop = hopOf(timeout)!;
    const found = surgesOf.get(hop.service)?.find(([, one]) => isInRange(example.timeMs, minutesOf(one)));
    if (!found) continue;
    const [surge, period] = found;
    const key = compoundKey(surge, ...Object.values(own), JSON.stringify(hop));
    const some =
      counted.get(key) ?? counted.set(key, { surge, own, hop, seen: 0, timeouts: 0, examples: [] }).get(key)!;
    some.seen++;
    some.timeouts += weight;
    some.examples = fewestExamples([...some.examples, example], period);
  }
  return [...counted.values()];
}

/** The hop that a timeout is counted against; undefined unless it is at an entry service. */
type HopOf = (timeout: Timeout) => AssignedHop | undefined;

export interface FoundIncidents {
  incidents: Incident[];
  hopOf: HopOf;
  attribution: Attribution;
}

/** The incident stage with no database. Add each diagnosis's links, and count all spans in `tally`. */
export class IncidentFinder {
  readonly tally = new TrafficTally();
  private readonly links = new Map<string, ServiceLink>();

  addLinks(diagnosis: Diagnosis): void {
    for (const link of serviceLinks(diagnosis.tree)) this.links.set(compoundKey(...Object.values(link)), link);
  }

  /** Services that no other calls. Where all call each other, all of them. */
  private entries(): string[] {
    const services = this.tally.services();
    const called = new Set([...this.links.values()].flatMap(({ caller, callee }) => (caller === callee ? [] : callee)));
    const uncalled = services.filter((service) => !called.has(service));
    return uncalled.length ? uncalled : services;
  }

  private attribute(timeouts: () => Iterable<Timeout>, entries: string[], nowMs: number): Attribution {
    const { tally } = this;
    const known = { traffic: tally.traffic(entries), links: [...this.links.values()], routeCalls: tally.routeCalls() };
    const first = attributeTimeouts({ ...known, timeouts: groupsOf(timeouts(), []), details: NO_DETAILS }, nowMs);
    const periods = periodsToExamine(first.surges, ALL_TIME);
    if (!periods.length) return first;
    const details = { periods, durations: tally.durations(), instances: tally.instances() };
    return attributeTimeouts({ ...known, timeouts: groupsOf(timeouts(), periods), details }, nowMs);
  }

  /** `all` gives every timeout. It is called several times, so that they need not be in memory. */
  finish(all: () => Iterable<Timeout>, nowMs: number): FoundIncidents {
    const entries = this.entries();
    const isAtEntry = ({ own }: Timeout) => entries.includes(own.entry);
    function* timeouts(): Iterable<Timeout> {
      for (const timeout of all()) if (isAtEntry(timeout)) yield timeout;
    }
    const attribution = this.attribute(timeouts, entries, nowMs);
    const apply = applyRules(attribution);
    const hopOf: HopOf = (timeout) => {
      const { own, place, example, requestSpanId } = timeout;
      if (isAtEntry(timeout)) return apply({ address: place.address, timeMs: example.timeMs, ...own }, requestSpanId);
    };
    const counted = countBySurge(timeouts(), attribution.surges, hopOf);
    return { incidents: describeIncidents(attribution, attribution.surges, counted, nowMs), hopOf, attribution };
  }
}
