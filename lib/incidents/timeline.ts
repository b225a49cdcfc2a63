import { changeInWords, type Change } from '../changes/change';
import { capitalize, countOf, formatCount, formatDuration } from '../format';
import { namedBreaker, type BreakerTransition } from '../resilience/breaker';
import { HOUR_MS, MINUTE_MS } from '../time-range';
import { incidentRange, type Incident } from './incident';

export interface NewVersion {
  service: string;
  version: string;
  previous: string;
  /** When it served its first request. */
  timeMs: number;
}

export interface TimelineEvent {
  timeMs: number;
  kind:
    | 'deploy'
    | 'change'
    | 'first-timeout'
    | 'retries'
    | 'breaker-open'
    | 'breaker-closed'
    | 'peak'
    | 'recovery'
    | 'silence';
  text: string;
  trace?: { traceId: string; spanId: string };
  /** For a change: the page of its pipeline or commit. */
  url?: string;
}

/** Of the affected routes. `timeouts` are those blamed on the incident's hop. */
export interface IncidentStep {
  timeMs: number;
  requests: number;
  timeouts: number;
  retries: number;
}

export interface TimelineInput {
  /** Oldest first, from some time before the incident. */
  steps: readonly IncidentStep[];
  stepMs: number;
  /** Both only of the services that the failing requests pass through. */
  versions: readonly NewVersion[];
  transitions: readonly BreakerTransition[];
  /** As CI reported them. */
  changes?: readonly Change[];
}

/** How long before the first timeout a deploy is worth telling. */
export const DEPLOY_REACH_MS = HOUR_MS;
/** Retries and breakers can come before the first timeout, and a breaker closes after the last. */
const SYMPTOM_REACH_MS = 5 * MINUTE_MS;
/** How long after the last timeout a breaker may still close. */
export const BREAKER_REACH_MS = 20 * MINUTE_MS;
const MOST_DEPLOYS = 5;
const MOST_BREAKERS = 3;
/** A new version's first request may be the one that timed out, and reach it this long after the gateway took it. */
const SAME_REQUEST_MS = 1000;
/** Retries begin to rise in the first step that has this many times the usual rate. */
const RISE_BEGINS_FACTOR = 3;
/** From that step on, they must keep above this many times the usual rate. */
const RISE_LASTS_FACTOR = 2;
const FEWEST_RETRIES = 5;
const FEWEST_STEPS_FOR_PEAK = 3;

/** Those that are worth telling: the culprit's own first, then the nearest to the first timeout. */
function nearestTo<Item extends { service: string; timeMs: number }>(
  incident: Incident,
  items: readonly Item[],
): Item[] {
  const { fromMs, toMs } = incidentRange(incident);
  const remoteness = ({ service, timeMs }: Item) =>
    Math.abs(timeMs - fromMs) + (service === incident.service ? 0 : toMs - fromMs + DEPLOY_REACH_MS);
  return items
    .filter(({ timeMs }) => timeMs >= fromMs - DEPLOY_REACH_MS && timeMs < toMs + SYMPTOM_REACH_MS)
    .sort((a, b) => remoteness(a) - remoteness(b))
    .slice(0, MOST_DEPLOYS);
}

const reportedChanges = (incident: Incident, { changes = [] }: TimelineInput): TimelineEvent[] =>
  nearestTo(incident, changes).map((change) => ({
    timeMs: change.timeMs,
    kind: 'change' as const,
    text: changeInWords(change),
    ...(change.url && { url: change.url }),
  }));

function deploys(incident: Incident, { versions }: TimelineInput): TimelineEvent[] {
  const { fromMs } = incidentRange(incident);
  return nearestTo(incident, versions).map(({ timeMs, service, version, previous }) => ({
    timeMs: timeMs > fromMs && timeMs - fromMs < SAME_REQUEST_MS ? fromMs : timeMs,
    kind: 'deploy',
    text: `${service} ${version} began to serve, after ${previous}`,
  }));
}

function retriesRising(incident: Incident, { steps, stepMs }: TimelineInput): TimelineEvent[] {
  const { fromMs, toMs } = incidentRange(incident);
  // A short incident has few steps before it, and at least half of them must tell what is usual.
  const reachMs = Math.min(SYMPTOM_REACH_MS, (fromMs - (steps[0]?.timeMs ?? fromMs)) / 2);
  const isBefore = ({ timeMs }: IncidentStep) => timeMs + stepMs <= fromMs - reachMs;
  const total = (some: IncidentStep[], key: 'requests' | 'retries') => some.reduce((sum, step) => sum + step[key], 0);
  const rateOf = (some: IncidentStep[]) => total(some, 'retries') / (total(some, 'requests') || 1);
  const usual = rateOf(steps.filter(isBefore));
  const near = steps.filter((step) => !isBefore(step) && step.timeMs < toMs);
  const first = near.findIndex(({ retries, requests }) => retries > RISE_BEGINS_FACTOR * usual * requests + 1);
  const raised = first < 0 ? [] : near.slice(first);
  if (total(raised, 'retries') < FEWEST_RETRIES || rateOf(raised) <= RISE_LASTS_FACTOR * usual) return [];

  const { timeMs } = raised[0]!;
  const per100 = (rate: number) => (rate * 100).toLocaleString('en-US', { maximumSignificantDigits: 2 });
  const text = `Retries rose to ${per100(rateOf(raised))} for every 100 requests${steps.some(isBefore) ? `, from ${per100(usual)}` : ''}`;
  // Within its step, nothing says that it came before the first timeout.
  return [{ timeMs: timeMs + stepMs > fromMs ? Math.max(timeMs, fromMs) : timeMs, kind: 'retries', text }];
}

/** A flapping breaker is told twice: when it first opened, and when it last closed. */
function breakerMoments(incident: Incident, { transitions }: TimelineInput): TimelineEvent[] {
  const { fromMs, toMs } = incidentRange(incident);
  const near = transitions.filter(({ timeMs }) => timeMs >= fromMs - SYMPTOM_REACH_MS);
  const nameOf = ({ name, service }: BreakerTransition) => `${capitalize(namedBreaker(name))} in ${service}`;
  const trips = near.filter(({ tripped, timeMs }) => tripped && timeMs < toMs + SYMPTOM_REACH_MS);
  return [...new Set(trips.map(nameOf))].slice(0, MOST_BREAKERS).flatMap((name): TimelineEvent[] => {
    const own = trips.filter((trip) => nameOf(trip) === name);
    const { timeMs, traceId, spanId } = own[0]!;
    const lastTrip = own.at(-1)!;
    const closing = near.find(
      (next) =>
        nameOf(next) === name &&
        next.instance === lastTrip.instance &&
        next.state === 'closed' &&
        next.timeMs >= lastTrip.timeMs,
    );
    const text = `${name} opened${own.length > 1 ? ` (${own.length} times in all)` : ''}`;
    return [
      { timeMs, kind: 'breaker-open', text, ...(traceId && { trace: { traceId, spanId: spanId ?? '' } }) },
      ...(closing ? [{ timeMs: closing.timeMs, kind: 'breaker-closed', text: `${name} closed` } as const] : []),
    ];
  });
}

function peak(incident: Incident, { steps, stepMs }: TimelineInput): TimelineEvent[] {
  const { fromMs, toMs } = incidentRange(incident);
  const inside = steps.filter(({ timeMs, timeouts }) => timeMs > fromMs && timeMs < toMs && timeouts > 0);
  if (inside.length < FEWEST_STEPS_FOR_PEAK) return [];
  const { timeMs, timeouts, requests } = inside.reduce((most, step) => (step.timeouts > most.timeouts ? step : most));
  return [
    {
      timeMs,
      kind: 'peak',
      text: `Peak: ${formatCount(timeouts)} of ${countOf(requests, 'request')} timed out${stepMs === MINUTE_MS ? '' : ` in ${formatDuration(stepMs).replace('.0', '')}`}`,
    },
  ];
}

function ending({ status, endMs, durationMs, examples }: Incident): TimelineEvent[] {
  if (endMs === null) return [];
  const text =
    status === 'recovered'
      ? `Recovered: the last timeout, after ${formatDuration(durationMs)}`
      : 'The last timeout. No requests followed, so recovery is not confirmed';
  return [{ timeMs: endMs, kind: status === 'recovered' ? 'recovery' : 'silence', text, trace: examples.at(-1) }];
}

/** Oldest first. */
export function incidentTimeline(incident: Incident, input: TimelineInput): TimelineEvent[] {
  const [first] = incident.examples;
  const text = `First timeout${first?.route ? `, on ${first.route}` : ''}`;
  return [
    ...reportedChanges(incident, input),
    ...deploys(incident, input),
    { timeMs: incident.startMs, kind: 'first-timeout', text, trace: first } as const,
    ...retriesRising(incident, input),
    ...breakerMoments(incident, input),
    ...peak(incident, input),
    ...ending(incident),
  ].sort((a, b) => a.timeMs - b.timeMs);
}
