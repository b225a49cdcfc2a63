import { formatShare } from '@/lib/format';
import type { Phase } from '@/lib/telemetry/span';
import { CAUSES } from '../causes/causes';
import type { FiredTimer, RequestAnalysis } from '../culprit/analysis';
import type { Evidence } from '../culprit/evidence';
import { rankHops } from '../culprit/hops';
import { criticalPath } from '../culprit/time-spent';
import { reportsTimeout, timedOut, timedOutInUnseenProxy } from '../culprit/timers';
import type { SpanNode } from '../diagnosis';
import { calleeOf, durationOf, formatUs, isCall } from '../tree/node';
import type { Finding } from '../verdict';
import { doubtAboutSilentTimer, mayHideTimeout } from './doubts/error-doubts';
import { failureInBrackets, nameWithSystem, retriedWorkOf, targetOf, targetOfEvent } from './names';

const after = (node: SpanNode, us = durationOf(node)) => (node.span.untimed ? '' : ` after ${formatUs(us)}`);
const answer = ({ span }: SpanNode) =>
  span.httpStatus ? `answered ${span.httpStatus}` : span.failure === 'none' ? 'succeeded' : 'failed';

const GAVE_UP: Record<Phase, (callee: string) => string> = {
  dns: (callee) => `gave up resolving ${callee}`,
  connect: (callee) => `gave up connecting to ${callee}`,
  queue: (callee) => `gave up waiting for a connection to ${callee}`,
  send: () => 'gave up while the request was being sent',
  body: (callee) => `gave up waiting for the rest of ${callee}'s response`,
  deadline: () => 'reached its deadline',
  response: () => 'gave up',
  unknown: () => 'gave up',
};

function whatItDid({ node, phase, evidence }: FiredTimer): string {
  const callee = isCall(node) ? targetOf(node) : 'its upstream';
  if (evidence === 'guessed') return 'seems to have reached a time limit';
  if (phase === 'queue' && !isCall(node) && node.span.origin === 'sdk') return 'gave up waiting for a connection';
  // HAProxy in TCP mode knows no requests.
  if (phase === 'body' && node.span.origin === 'log' && node.span.protocol === 'other')
    return `closed an idle connection to ${callee}`;
  return GAVE_UP[phase](callee);
}

function timerSentence(timer: FiredTimer, evidence: Evidence): string {
  const { node, afterUs } = timer;
  const tries = evidence.retryOf.get(node)?.attempts ?? [node];
  const which = tries.every(timedOut)
    ? `each of ${tries.length} tries`
    : `try ${tries.indexOf(node) + 1} of ${tries.length}`;
  return `${node.span.service} ${whatItDid(timer)}${after(node, afterUs)}${tries.length > 1 ? `, on ${which}` : ''}`;
}

function spentSentence({ culpritHop, budgetUs }: RequestAnalysis): string {
  if (!culpritHop) return 'The input does not say which upstream it was waiting for.';
  const { cause, share } = culpritHop.culprit;
  const part = !budgetUs ? 'That' : share === 1 ? 'All of that' : `${formatShare(share)} of that`;
  return CAUSES[cause].describe(culpritHop, part);
}

function timeoutSentences(analysis: RequestAnalysis, evidence: Evidence): string {
  const { timer, request, chain, outcome } = analysis;
  const origin = chain.at(-1)!;
  if (!timer && outcome === 'degraded' && !reportsTimeout(origin))
    return `${origin.span.service} sent a second, hedged call because the first was slow, and waited ${formatUs(durationOf(origin))} in total. ${spentSentence(analysis)}`;
  if (!timer && timedOutInUnseenProxy(origin)) {
    const { service, httpStatus } = origin.span;
    return `A proxy between ${service} and ${calleeOf(origin)}, which sends no spans, answered ${httpStatus}${after(origin)}. ${spentSentence(analysis)}`;
  }
  if (!timer) {
    const passedOn = origin.span.kind === 'client' && origin.span.httpStatus;
    const opening = passedOn
      ? `${origin.span.service} received a ${origin.span.httpStatus}${after(origin)}; its own timer did not fire.`
      : `${origin.span.service} ${answer(origin)}${after(origin)}; the input does not say whose timer fired.`;
    return `${opening} ${spentSentence(analysis)}`;
  }
  const isInner = timer.node.span.service !== request.span.service;
  const surprising = isInner || (request.span.httpStatus !== 504 && request.span.httpStatus !== 0);
  const result =
    outcome === 'timeout' && surprising ? `, and ${isInner ? request.span.service : 'it'} ${answer(request)}` : '';
  return `${timerSentence(timer, evidence)}${result}. ${spentSentence(analysis)}`;
}

function errorSentence({ culpritHop, chain }: RequestAnalysis): string {
  const origin = culpritHop?.spent.node ?? chain.at(-1)!;
  if (!culpritHop) return `The input does not say which upstream failed${failureInBrackets(origin)}.`;
  const { caller, operation, cause } = culpritHop.culprit;
  const service = nameWithSystem(culpritHop.culprit);
  if (origin.span.failure === 'rejected')
    return `${origin.span.service} refused to call ${isCall(origin) ? service : 'its upstream'}${failureInBrackets(origin)}.`;
  if (cause === 'unreachable') return `${origin.span.service} could not reach ${service}${failureInBrackets(origin)}.`;
  return `The failure began in ${service}, on ${operation}${caller ? ` from ${caller}` : ''}${failureInBrackets(origin)}.`;
}

function troubleSentences(analysis: RequestAnalysis, evidence: Evidence): string {
  const { culpritHop, event, deadlineUs, chain, outcome } = analysis;
  if (deadlineUs !== null) return timeoutSentences(analysis, evidence);
  if (culpritHop || (outcome === 'error' && !event)) return errorSentence(analysis);
  const { span } = chain[0]!;
  if (!event)
    return span.fallback
      ? `${span.service} served a fallback.`
      : `${span.service} needed ${Math.max(span.attempts, span.attempt)} tries.`;
  if (event.kind === 'retry') return `${event.service} retried ${retriedWorkOf(event) || 'some work'}.`;
  const target = targetOfEvent(event);
  if (event.kind === 'hedge') return `${event.service} sent a second, hedged call to ${target}.`;
  if (event.kind !== 'fallback')
    return `${event.service} refused to call ${target}, because ${event.kind === 'breaker-rejection' ? 'its breaker is open' : 'its own limit on such calls was reached'}.`;
  return `${event.service} used a fallback for ${target}${event.trigger === 'breaker-open' ? ', whose breaker is open' : ''}.`;
}

/** What went wrong may not be what made the request slow. */
function slowestElsewhere({ request, culpritHop, timer }: RequestAnalysis, evidence: Evidence): string {
  // The critical path takes a wait that left no record for the service's own time.
  if (timer?.evidence === 'guessed') return '';
  const [slowest] = rankHops(criticalPath(request, evidence));
  if (
    !slowest?.service ||
    !culpritHop ||
    slowest.service === culpritHop.culprit.service ||
    slowest.us < durationOf(request) / 2
  )
    return '';
  return ` Most of the request's time (${formatUs(slowest.us)}) went to ${slowest.service}.`;
}

function timerClause(analysis: RequestAnalysis, evidence: Evidence): string {
  if (mayHideTimeout(analysis)) return 'the log does not show whether a timer fired';
  const origin = analysis.culpritHop?.spent.node;
  return origin && doubtAboutSilentTimer(origin, evidence) ? 'no timer was recorded' : 'no timer fired';
}

function sentencesOf(analysis: RequestAnalysis, evidence: Evidence): string {
  const { request, outcome } = analysis;
  const { service } = request.span;
  switch (outcome) {
    case 'ok':
      return `${service} ${answer(request)}${request.span.untimed ? '' : ` in ${formatUs(durationOf(request))}`}, with no timeout, retry or fallback.`;
    case 'timeout':
      return timeoutSentences(analysis, evidence);
    case 'abandoned':
      return `The client left${after(request)}${request.span.untimed ? '' : ','} before ${service} had answered. ${spentSentence(analysis)}`;
    case 'error':
      return `${service} ${answer(request)}${after(request)}, and ${timerClause(analysis, evidence)}. ${troubleSentences(analysis, evidence)}`;
    case 'degraded':
      return `${service} ${answer(request)}, but something went wrong on the way. ${troubleSentences(analysis, evidence)}${slowestElsewhere(analysis, evidence)}`;
  }
}

/** The verdict as a person would say it. */
export function summarise(analysis: RequestAnalysis, findings: Finding[], evidence: Evidence): string {
  // A drill must not be taken for an outage.
  const injected = findings.find(({ kind }) => kind === 'injected-fault');
  return `${sentencesOf(analysis, evidence)}${injected ? ` ${injected.message}` : ''}`;
}
