import { hasNoStatus } from '../infer/missing-status';
import type { SpanNode } from '../diagnosis';
import { durationOf, isCall, neverSent, servesRequest, TIDY_UP_US } from '../tree/node';
import { analyseError } from './analyse-error';
import { analyseSilentTimer, analyseTimeout } from './analyse-timeout';
import { NOTHING, type Explanation, type RequestAnalysis } from './analysis';
import { worstDegradation, type Degradation } from './degradations';
import { lastTimerIn, workOf, type Evidence } from './evidence';
import { failedChildOf, failureChain } from './failure-chain';
import { findCulpritIn } from './hops';
import { ROUND, roundness } from './roundness';
import { droppedAnswerOf, timeRunOutIn } from './silent-timers';
import { wholeSpan } from './time-spent';
import { reportsTimeout, timedOut } from './timers';

/** Some callers answer 504 for any failure. But a call that broke just as a timer would fire was broken by it. */
function isMislabelled(reporter: SpanNode, origin: SpanNode): boolean {
  if (timedOut(reporter) || origin.span.failure === 'cancelled') return false;
  return origin.span.httpStatus > 0 || neverSent(origin.span) || roundness(durationOf(reporter)) < ROUND;
}

/** A timer that fired long before a span failed was handled, and the span failed for another reason. */
function endedByReportedTimer(node: SpanNode, evidence: Evidence): boolean {
  const report = lastTimerIn(node, evidence);
  return !!report && (node.span.failure === 'none' || node.endUs - report.atUs <= TIDY_UP_US.idle);
}

function analyseFailure(failed: SpanNode, evidence: Evidence): Explanation {
  const chain = failureChain(failed, evidence);
  const origin = chain.at(-1)!;
  if (reportsTimeout(origin) || endedByReportedTimer(origin, evidence)) return analyseTimeout(chain, evidence);
  const lastTimeout = chain.findLastIndex(reportsTimeout);
  if (lastTimeout >= 0 && !isMislabelled(chain[lastTimeout]!, origin))
    return analyseTimeout(chain.slice(0, lastTimeout + 1), evidence);

  const dropped = droppedAnswerOf(origin);
  if (dropped) return analyseSilentTimer([...chain, dropped], wholeSpan(dropped), evidence);
  const wait = timeRunOutIn(origin, evidence);
  return wait ? analyseSilentTimer(chain, wait, evidence) : analyseError(chain, evidence);
}

/** Whether a span with no failure of its own only passed on a failed call, so that its success means nothing. */
function hidesFailure(request: SpanNode, evidence: Evidence): boolean {
  const { span } = request;
  if (span.status === 'ok' || evidence.eventsAt.has(request)) return false;
  const child = failedChildOf(request, evidence);
  if (!child) return false;
  const work = workOf(request, evidence);
  const statesNoResult = hasNoStatus(span) || (span.protocol === 'other' && !servesRequest(span));
  const endedInTheCall = isCall(child) && (work.at(-1) === child || evidence.retryOf.has(child));
  const wasRaceLoser = child.span.failure === 'cancelled' && !timedOut(child);
  const brokeInBody = child.span.phase === 'body' && request.children.length === 1 && span.origin !== 'log';
  return (statesNoResult && endedInTheCall && !wasRaceLoser) || brokeInBody;
}

function analyseDegradation(degradation: Degradation, evidence: Evidence): Omit<Explanation, 'outcome'> {
  const { node } = degradation;
  switch (degradation.shownBy) {
    case 'failure':
      return analyseFailure(node, evidence);
    case 'slow call':
      return { ...NOTHING, chain: [node], deadlineUs: node.endUs, ...findCulpritIn([wholeSpan(node)], evidence) };
    case 'wait given up':
      return analyseSilentTimer([node], degradation.wait, evidence);
    case 'report':
      return { ...NOTHING, chain: [node] };
  }
}

/** Explains a wait that `call` gave up on, from the callee's side. */
export function analyseCutOffRequest(request: SpanNode, call: SpanNode, evidence: Evidence): RequestAnalysis {
  return { request, ...NOTHING, outcome: 'timeout', ...findCulpritIn([wholeSpan(call)], evidence) };
}

/** Decides how `request` ended, whose timer fired, and who spent the time. */
export function analyseRequest(request: SpanNode, evidence: Evidence): RequestAnalysis {
  const { failure } = request.span;
  if (failure === 'abandoned' || (failure === 'cancelled' && !timedOut(request) && request.span.status === 'error')) {
    const shares = findCulpritIn([wholeSpan(request)], evidence);
    return { request, ...NOTHING, outcome: 'abandoned', chain: [request], deadlineUs: request.endUs, ...shares };
  }
  if ((failure !== 'none' && failure !== 'cancelled') || hidesFailure(request, evidence)) {
    return { request, ...analyseFailure(request, evidence) };
  }

  const degradation = worstDegradation(request, evidence);
  if (!degradation) return { request, ...NOTHING, outcome: 'ok' };
  const explained = analyseDegradation(degradation, evidence);
  return { request, ...explained, outcome: 'degraded', event: degradation.event ?? explained.event };
}
