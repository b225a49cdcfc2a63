import { countOf, formatDuration, formatShare } from '@/lib/format';
import { withReason, type ExplainedDiagnosis } from '@/lib/reasons/explain-request';
import { knownReason, reasonInWords } from '@/lib/reasons/reason';
import type { FoundIncidents } from '@/lib/incidents/from-diagnoses';
import type { Incident } from '@/lib/incidents/incident';
import { hopName, incidentFacts, routesInWords } from '@/lib/incidents/wording';
import type { ResilienceEvent } from '@/lib/resilience/event';
import { OUTCOMES, type Outcome } from '@/lib/telemetry/outcome';
import { printable } from '../terminal';
import type { Diagnosed } from './diagnosed-requests';
import { sortIntoKinds, type Kinds } from './kinds';
import { textWaterfall } from './text-waterfall';

const MAX_KINDS = 20;
const MAX_HOPS = 5;
const MAX_TRANSITIONS = 10;

const HAPPENED: Record<Outcome, string> = {
  timeout: 'timed out',
  error: 'failed',
  abandoned: 'abandoned by the client',
  degraded: 'degraded',
  ok: 'ok',
};
const WORST_FIRST = OUTCOMES.toReversed();

function* totals({ byOutcome }: Kinds, requests: number): Iterable<string> {
  const counts = WORST_FIRST.filter((outcome) => outcome !== 'ok').map(
    (outcome) => [outcome, byOutcome[outcome].total] as const,
  );
  const parts = counts
    .filter(([, count]) => count > 0)
    .map(([outcome, count]) => `${count.toLocaleString('en-US')} ${HAPPENED[outcome]}`);
  yield requests === 0
    ? 'The input holds no requests.'
    : `${countOf(requests, 'request')}: ${parts.join(', ') || 'all ok'}.`;
}

function* timeoutsByHop({ timeoutsByHop: hops }: Kinds): Iterable<string> {
  if (hops.total < 2) return;
  yield '';
  yield 'Timeouts by hop';
  for (const { key: hop, count } of hops.commonestFirst().slice(0, MAX_HOPS))
    yield `${count.toLocaleString('en-US').padStart(7)} ${formatShare(count / hops.total).padStart(5)}  ${hop}`;
}

function* describe(diagnosis: ExplainedDiagnosis, alike: number, alreadySaid: Set<string>): Iterable<string> {
  const { request, outcome, summary, confidence, caveats, findings, nextSteps, traceId, reason } = diagnosis.verdict;
  const what = [request.method, request.path || request.route].filter(Boolean).join(' ');
  yield '';
  yield [
    outcome.toUpperCase(),
    what,
    request.status,
    alike > 0 && `(and ${alike.toLocaleString('en-US')} more like it)`,
  ]
    .filter(Boolean)
    .join('  ');
  yield `  ${summary}`;
  if (knownReason(reason) && !summary.endsWith(reason!.summary)) yield `  ${reasonInWords(reason)}`;
  for (const line of textWaterfall(diagnosis)) yield `    ${line}`;
  for (const { message } of findings) yield `  Also: ${message}`;
  for (const caveat of caveats) yield `  But: ${caveat}`;
  for (const step of nextSteps) {
    // A line of configuration is long, and once is enough.
    if (step.length < 300 || !alreadySaid.has(step)) yield `  Next: ${step}`;
    alreadySaid.add(step);
  }
  yield `  ${request.startTime}, trace ${traceId}, ${confidence} confidence`;
}

function* breakerChanges(events: ResilienceEvent[]): Iterable<string> {
  const transitions = events.filter((event) => event.kind === 'breaker-transition').sort((a, b) => a.timeUs - b.timeUs);
  if (transitions.length === 0) return;
  yield '';
  yield 'Breakers and upstreams taken out of service';
  for (const { timeUs, service, policy, state = '' } of transitions.slice(0, MAX_TRANSITIONS)) {
    yield `  ${new Date(timeUs / 1000).toISOString()}  ${state.padEnd(9)} ${service}: ${policy}`;
  }
  if (transitions.length > MAX_TRANSITIONS) yield `  … and ${transitions.length - MAX_TRANSITIONS} more`;
}

/** The incident's reason has just given the advice, which replaces the example's own. */
function withoutAdvice(example: ExplainedDiagnosis, incident: Incident): ExplainedDiagnosis {
  const reason = knownReason(incident.reason);
  if (!reason) return example;
  const { verdict } = withReason(example, { ...reason, nextSteps: [] });
  return { ...example, verdict: { ...verdict, reason: null } };
}

function* describeIncident(incident: Incident): Iterable<string> {
  const { startMs, lastTimeoutMs, timeouts, status } = incident;
  const time = (ms: number) => `${new Date(ms).toISOString().slice(0, 19)}Z`;
  const lasted = `${formatDuration(lastTimeoutMs - startMs)}${status === 'open' ? ', still open' : ''}`;
  yield '';
  yield `INCIDENT  ${hopName(incident)}`;
  yield `  ${countOf(timeouts, 'timeout')} on ${routesInWords(incident)}, from ${time(startMs)} to ${time(lastTimeoutMs)} (${lasted}).`;
  for (const fact of incidentFacts(incident)) yield `  ${fact}`;
  const { reason } = incident;
  if (!reason) return;
  yield `  Why: ${reasonInWords(reason) || reason.summary}`;
  for (const { message } of reason.evidence) yield `    ${message}`;
  for (const step of reason.nextSteps) yield `  Next: ${step}`;
}

function* lines(listed: Iterable<Diagnosed>, context: Context): Iterable<string> {
  const { requests, events, all, onlyIncidents } = context;
  const incidents = context.incidents.toSorted((a, b) => b.timeouts - a.timeouts);
  const sorted = sortIntoKinds(listed, { ...context, incidents }, all);
  const alreadySaid = new Set<string>();
  const explained = new Set<string>();

  yield* totals(sorted, requests);
  for (const incident of incidents) {
    const example = sorted.examples.get(incident);
    yield* describeIncident(incident);
    if (!example) continue;
    const [, ...paragraph] = describe(withoutAdvice(context.explain(example.request), incident), 0, alreadySaid);
    yield '  An example:';
    for (const line of paragraph) yield `    ${line}`;
    if (!all) explained.add(incident.id).add(example.kind);
  }
  if (onlyIncidents) {
    if (!incidents.length) yield 'No incident: the timeouts of no service rose above their usual level.';
    return;
  }

  yield* timeoutsByHop(sorted);
  const kinds = WORST_FIRST.flatMap((outcome) => sorted.byOutcome[outcome].commonestFirst()).filter(
    ({ key }) => !explained.has(key),
  );
  const shown = all ? kinds : kinds.slice(0, MAX_KINDS);
  for (const { first, count } of shown) yield* describe(context.explain(first), count - 1, alreadySaid);
  if (shown.length < kinds.length)
    yield* [
      '',
      `… and ${countOf(kinds.length - shown.length, 'rarer kind')}. --all shows every kind, and --json every request.`,
    ];
  yield* breakerChanges(events);
}

interface Context extends FoundIncidents {
  /** How many were read, including the ok ones. */
  requests: number;
  events: ResilienceEvent[];
  all: boolean;
  onlyIncidents: boolean;
  explain(request: Diagnosed): ExplainedDiagnosis;
}

/** The totals, the incidents, and then one example of each other kind of failure, worst first. */
export function* describeDiagnoses(listed: Iterable<Diagnosed>, context: Context): Iterable<string> {
  for (const line of lines(listed, context)) yield printable(line);
}
