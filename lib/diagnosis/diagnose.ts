import { maxBy } from '@/lib/collections';
import { OUTCOMES } from '@/lib/telemetry/outcome';
import type { Span } from '@/lib/telemetry/span';
import type { Telemetry } from '@/lib/telemetry/telemetry';
import { analyseRequest } from './culprit/analyse-request';
import type { RequestAnalysis } from './culprit/analysis';
import { culpritOf } from './culprit/culprit';
import { gatherEvidence, type Evidence } from './culprit/evidence';
import { spanVerdictsOf } from './culprit/span-verdicts';
import { criticalPath } from './culprit/time-spent';
import type { Diagnosis, SpanVerdict, SpanNode } from './diagnosis';
import { rateConfidence } from './explain/confidence';
import { findingsOf } from './explain/findings/findings';
import { nextSteps } from './explain/next-steps';
import { summarise } from './explain/summary';
import { buildTree } from './tree/build-tree';
import { answerOf, durationOf, isCall, isRemote, rootOf, roundedMs, subtreeOf } from './tree/node';
import type { Verdict } from './verdict';

type Trace = Pick<Telemetry, 'spans'> & Partial<Pick<Telemetry, 'events' | 'logs'>>;

/** `Date` refuses a later time. */
const MAX_DATE_MS = 8.64e15;

function attemptsBy(request: SpanNode, evidence: Evidence): number | null {
  const { span } = request;
  if (span.attempts >= 0) return span.attempts;
  if (span.origin === 'log')
    return request.children.flatMap(({ children }) => children).filter(({ inferred }) => inferred).length || null;
  const own = [request];
  for (const node of own) for (const child of node.children) if (!isRemote(child)) own.push(child);
  const calls = own.filter((node) => node.span.kind === 'client' && (node !== request || span.origin === 'sdk'));
  const triesAt = (node: SpanNode) => Math.max(node.span.attempt, evidence.retryOf.get(node)?.attempts.length ?? 1);
  return calls.length ? triesAt(maxBy(own, triesAt)!) : null;
}

function verdictOf(analysis: RequestAnalysis, evidence: Evidence): Verdict {
  const { request, outcome, timer } = analysis;
  const { span } = request;
  const isOnly = evidence.tree.roots.every((root) => root === request || root.orphan);
  const nodes = isOnly ? evidence.tree.nodes : subtreeOf(request);
  const members = isOnly ? undefined : new Set(nodes);
  const retries = evidence.retries.filter((group) => !members || members.has(group.attempts[0]!));
  const culprit = culpritOf(analysis);
  const findings = findingsOf({ analysis, evidence, nodes, retries });

  return {
    traceId: span.traceId,
    request: {
      service: span.service,
      spanId: span.spanId,
      method: span.method,
      path: span.path,
      route: span.route,
      status: span.httpStatus || null,
      startTime: new Date(Math.min(MAX_DATE_MS, Math.max(0, span.startUs / 1000))).toISOString(),
      durationMs: span.untimed ? null : roundedMs(span.durationUs),
    },
    outcome,
    attempts: attemptsBy(request, evidence),
    firedBy: timer && {
      service: timer.node.span.service,
      spanId: timer.node.span.spanId,
      phase: timer.phase,
      afterMs: roundedMs(timer.afterUs),
    },
    culprit,
    ...rateConfidence(analysis, culprit, evidence),
    findings,
    summary: summarise(analysis, findings, evidence),
    nextSteps: nextSteps(analysis, culprit, findings),
  };
}

function waitingPathOf({ request, outcome, timeSpent, chain }: RequestAnalysis, evidence: Evidence): Set<string> {
  const failed = outcome !== 'ok' && outcome !== 'degraded';
  const path = new Set<string>();
  const ends = [...timeSpent, ...(failed ? [] : criticalPath(request, evidence))].map(({ node }) => node);
  for (const end of [request, ...chain, ...ends]) {
    for (let node: SpanNode | null = end; node && !path.has(node.span.spanId); node = node.parent)
      if (!node.inferred) path.add(node.span.spanId);
  }
  return path;
}

function diagnosisOf(analysis: RequestAnalysis, evidence: Evidence, corrections: SpanVerdict[]): Diagnosis {
  const verdict = verdictOf(analysis, evidence);
  const calls = (analysis.culpritHop?.calls ?? []).flatMap((call) => [call, (isCall(call) && answerOf(call)) || call]);
  const atFault = [...calls.map((node) => node.span.spanId), ...(verdict.culprit ? [verdict.culprit.spanId] : [])];
  return {
    verdict,
    tree: evidence.tree,
    deadlineUs: analysis.deadlineUs,
    waitingPath: waitingPathOf(analysis, evidence),
    culpritSpanIds: new Set(atFault),
    retries: evidence.retries,
    corrections,
  };
}

export const requestSpanOf = ({ verdict, tree }: Diagnosis): Span =>
  tree.nodes.find(({ span }) => span.spanId === verdict.request.spanId)!.span;

/** Every root that is a request in its own right, as when a browser makes several under one trace id. */
export const requestsIn = ({ roots }: Diagnosis['tree']): SpanNode[] =>
  roots.filter((root, i) => i === 0 || (!root.orphan && root.span.kind === 'server'));

function analyseRequests({ spans, events = [], logs = [] }: Trace): {
  evidence: Evidence;
  analyses: RequestAnalysis[];
} {
  if (!spans.length) throw new RangeError('A trace needs at least one span to be diagnosed.');
  const evidence = gatherEvidence(buildTree(spans, logs), events);
  return { evidence, analyses: requestsIn(evidence.tree).map((request) => analyseRequest(request, evidence)) };
}

/** The worst outcome, and of several such failures the longest. */
function worstOf(analyses: RequestAnalysis[]): RequestAnalysis {
  const worst = maxBy(analyses, ({ outcome }) => OUTCOMES.indexOf(outcome))!;
  const alike = worst.outcome === 'ok' ? [worst] : analyses.filter(({ outcome }) => outcome === worst.outcome);
  return maxBy(alike, ({ request }) => durationOf(request))!;
}

/**
 * Explains one trace. If it holds several requests: the one that `spanId` belongs to, or else the worst.
 * Pure, and independent of the order of spans.
 */
export function diagnose(trace: Trace, spanId?: string): Diagnosis {
  const { evidence, analyses } = analyseRequests(trace);
  const asked = spanId ? evidence.tree.nodes.find(({ span }) => span.spanId === spanId) : undefined;
  const askedRoot = asked && rootOf(asked);
  const chosen = analyses.find(({ request }) => request === askedRoot) ?? worstOf(analyses);
  return diagnosisOf(chosen, evidence, spanVerdictsOf(chosen, evidence));
}

/** One diagnosis for each gateway log line that heads a request, or else the trace's one. Their `corrections` are empty. */
export function diagnoseRequests(trace: Trace): Diagnosis[] {
  const { evidence, analyses } = analyseRequests(trace);
  const logged = analyses.filter(({ request }) => request.span.origin === 'log');
  return (logged.length ? logged : [worstOf(analyses)]).map((analysis) => diagnosisOf(analysis, evidence, []));
}
