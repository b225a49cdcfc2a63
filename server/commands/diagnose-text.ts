import { groupBy } from '@/lib/collections';
import type { Diagnosis } from '@/lib/diagnosis/diagnosis';
import type { Verdict } from '@/lib/diagnosis/verdict';
import { countOf, formatShare } from '@/lib/format';
import type { ResilienceEvent } from '@/lib/resilience/event';
import { OUTCOMES, type Outcome } from '@/lib/telemetry/outcome';
import { printable } from './terminal';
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

const commonestFirst = (diagnoses: Diagnosis[], keyOf: (verdict: Verdict) => string): [string, Diagnosis[]][] =>
  [...groupBy(diagnoses, ({ verdict }) => keyOf(verdict))].sort((a, b) => b[1].length - a[1].length);

const hopOf = ({ culprit }: Verdict): string =>
  culprit ? [culprit.caller, culprit.service].filter(Boolean).join(' → ') : '(not named in the input)';
const withOutcome = (diagnoses: Diagnosis[], outcome: Outcome): Diagnosis[] =>
  diagnoses.filter(({ verdict }) => verdict.outcome === outcome);

function* overview(diagnoses: Diagnosis[], requests: number): Iterable<string> {
  const counts = WORST_FIRST.filter((outcome) => outcome !== 'ok').map(
    (outcome) => [outcome, withOutcome(diagnoses, outcome).length] as const,
  );
  const parts = counts
    .filter(([, count]) => count > 0)
    .map(([outcome, count]) => `${count.toLocaleString('en-US')} ${HAPPENED[outcome]}`);
  yield requests === 0
    ? 'The input holds no requests.'
    : `${countOf(requests, 'request')}: ${parts.join(', ') || 'all ok'}.`;
  const timeouts = withOutcome(diagnoses, 'timeout');
  if (timeouts.length < 2) return;
  yield '';
  yield 'Timeouts by hop';
  for (const [hop, { length }] of commonestFirst(timeouts, hopOf).slice(0, MAX_HOPS)) {
    yield `${length.toLocaleString('en-US').padStart(7)} ${formatShare(length / timeouts.length).padStart(5)}  ${hop}`;
  }
}

function* describe(diagnosis: Diagnosis, alike: number, alreadySaid: Set<string>): Iterable<string> {
  const { request, outcome, summary, confidence, caveats, findings, nextSteps, traceId } = diagnosis.verdict;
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

function* lines(diagnoses: Diagnosis[], { requests, events, all }: Context): Iterable<string> {
  yield* overview(diagnoses, requests);
  const kindOf = (verdict: Verdict): string =>
    JSON.stringify([
      verdict.request.method,
      verdict.request.route,
      hopOf(verdict),
      verdict.culprit?.cause,
      verdict.firedBy?.phase,
    ]);
  const kinds = WORST_FIRST.flatMap((outcome) => commonestFirst(withOutcome(diagnoses, outcome), kindOf));
  const alreadySaid = new Set<string>();
  const shown = all ? kinds : kinds.slice(0, MAX_KINDS);
  for (const [, [first, ...others]] of shown) if (first) yield* describe(first, others.length, alreadySaid);
  if (shown.length < kinds.length)
    yield* [
      '',
      `… and ${countOf(kinds.length - shown.length, 'rarer kind')}. --all shows every kind, and --json every request.`,
    ];
  yield* breakerChanges(events);
}

interface Context {
  /** How many were read, including the ok ones. */
  requests: number;
  events: ResilienceEvent[];
  all: boolean;
}

/** The totals, then one example of each kind of failure, worst first. */
export function* describeDiagnoses(diagnoses: Diagnosis[], context: Context): Iterable<string> {
  for (const line of lines(diagnoses, context)) yield printable(line);
}
