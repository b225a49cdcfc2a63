import { compoundKey } from '@/lib/collections';
import { compareText } from '@/lib/diagnosis/tree/node';
import type { AssignedHop } from '@/lib/incidents/attribution/assignment';
import type { FoundIncidents } from '@/lib/incidents/from-diagnoses';
import { incidentRange, type Incident } from '@/lib/incidents/incident';
import { hopName } from '@/lib/incidents/wording';
import type { Outcome } from '@/lib/telemetry/outcome';
import { isInRange } from '@/lib/time-range';
import type { Diagnosed } from './diagnosed-requests';

type Started = { request: Pick<Diagnosed['request'], 'startTime' | 'spanId'> };

/** Whatever the order of the lines, the output is the same. */
export const byStart = ({ request: a }: Started, { request: b }: Started): number =>
  compareText(a.startTime, b.startTime) || compareText(a.spanId, b.spanId);

export interface Alike {
  key: string;
  count: number;
  first: Diagnosed;
}

/** Counts requests by a key, and keeps the earliest of each. */
class Counts {
  total = 0;
  private readonly byKey = new Map<string, Alike>();

  add(key: string, request: Diagnosed): void {
    const alike = this.byKey.get(key) ?? this.byKey.set(key, { key, count: 0, first: request }).get(key)!;
    if (byStart(request, alike.first) < 0) alike.first = request;
    alike.count++;
    this.total++;
  }

  commonestFirst(): Alike[] {
    return [...this.byKey.values()].sort((a, b) => b.count - a.count || byStart(a.first, b.first));
  }
}

export interface Example {
  request: Diagnosed;
  kind: string;
  /** The lower, the better. */
  rank: number;
}

/** What the text says of the listed requests. */
export interface Kinds {
  byOutcome: Record<Outcome, Counts>;
  timeoutsByHop: Counts;
  examples: Map<Incident, Example>;
}

const rankIn = (incident: Incident, { traceId, confidence }: Diagnosed): number =>
  2 * Number(!incident.examples.some((example) => example.traceId === traceId)) + Number(confidence !== 'high');

/** In an incident, requests are alike across routes. */
const kindInIncident = ({ id }: Incident, { inferred, queuedAt, cause }: AssignedHop, phase = ''): string =>
  inferred || queuedAt ? id : compoundKey(id, cause, phase);

/** Requests are of one kind if one example explains them all. `incidents`: the largest first. */
export function sortIntoKinds(
  requests: Iterable<Diagnosed>,
  { incidents, hopOf, attribution }: FoundIncidents,
  keepsRoutesApart: boolean,
): Kinds {
  const [timeout, error, abandoned, degraded, ok] = [
    new Counts(),
    new Counts(),
    new Counts(),
    new Counts(),
    new Counts(),
  ];
  const kinds: Kinds = {
    byOutcome: { timeout, error, abandoned, degraded, ok },
    timeoutsByHop: new Counts(),
    examples: new Map(),
  };
  for (const one of requests) {
    const { request, culprit, phase } = one;
    const { caller = '', service = '' } = culprit ?? {};
    const assigned = one.timeout && hopOf(one.timeout);
    // An address goes by the name of its service.
    const hop = assigned ?? { caller, service: attribution.fleet.serviceOf(caller, service) };
    const startMs = Date.parse(request.startTime);
    const partOf = incidents.filter((it) => assigned?.service === it.service && isInRange(startMs, incidentRange(it)));
    const kind =
      partOf[0] && !keepsRoutesApart
        ? kindInIncident(partOf[0], assigned!, phase)
        : compoundKey(request.method, request.route, hopName(hop), `${culprit?.cause} ${phase}`);
    kinds.byOutcome[one.outcome].add(kind, one);
    if (one.timeout) kinds.timeoutsByHop.add(hop.service ? hopName(hop) : '(not named in the input)', one);
    for (const incident of partOf) {
      const [best, rank] = [kinds.examples.get(incident), rankIn(incident, one)];
      if (!best || (rank - best.rank || byStart(one, best.request)) < 0)
        kinds.examples.set(incident, { request: one, kind, rank });
    }
  }
  return kinds;
}
