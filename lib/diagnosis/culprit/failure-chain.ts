import { maxBy, preferring } from '@/lib/collections';
import type { SpanNode } from '../diagnosis';
import { lastTimerIn, workOf, type Evidence } from './evidence';
import {
  answerOf,
  CANCEL_DELAY_US,
  TIDY_UP_US,
  CLOCK_ROUNDING_US,
  durationOf,
  isCall,
  isRemote,
  SAME_MOMENT_US,
  servesRequest,
  slackOf,
} from '../tree/node';
import { ROUND, roundness } from './roundness';
import { hasFailed, reportsTimeout, timedOut, timedOutInUnseenProxy } from './timers';

/** Bounds the walk down through wrapper spans. */
const MAX_WRAPPERS = 16;
/** An inner call that is nearly as long as the outer one has the same deadline, not one of its own. */
const SAME_DEADLINE_SHARE = 0.97;

/** A span that only groups others, and may not have been marked when one of them failed. */
const isWrapper = (node: SpanNode) =>
  !isCall(node) && !servesRequest(node.span) && (node.orphan || !isRemote(node)) && node.children.length > 0;

function endsInFailure(node: SpanNode): boolean {
  for (let depth = 0; depth < MAX_WRAPPERS; depth++) {
    if (hasFailed(node)) return true;
    if (!isWrapper(node)) return false;
    node = maxBy(node.children, (child) => child.endUs)!;
  }
  return false;
}

/** Whether `node` did so much after `child` failed that it must have handled the failure. */
function carriedOn(node: SpanNode, child: SpanNode, work: SpanNode[], evidence: Evidence): boolean {
  const later = work.filter(
    (other) => other !== child && other.startUs >= child.endUs - CLOCK_ROUNDING_US && other.startUs < node.endUs,
  );
  const concurrent = work.filter((other) => other.startUs < child.endUs && other.endUs <= node.endUs + slackOf(node));
  const resumedUs = maxBy(concurrent, (other) => other.endUs)?.endUs ?? child.endUs;
  const sinceUs = node.endUs - resumedUs;
  const costUs = child.endUs - (evidence.retryOf.get(child)?.attempts[0] ?? child).startUs;
  if (reportsTimeout(node) && !reportsTimeout(child) && !isWrapper(child)) return sinceUs > TIDY_UP_US.busy;
  if (later.some((other) => other.endUs > node.endUs + slackOf(node)) && sinceUs > TIDY_UP_US.busy) return true;
  // The failures opened a breaker, which then refused the next try.
  if (node.span.failure === 'rejected' && !later.length) return false;
  const threwTheSame =
    child.span.failure === 'timeout' && child.span.phase !== 'unknown' && child.span.phase === node.span.phase;
  const idle = !later.some(isCall) && (!reportsTimeout(node) || threwTheSame);
  return sinceUs > Math.max(idle ? TIDY_UP_US.idle : TIDY_UP_US.busy, costUs / 2);
}

/** The calls that were running beside `call`, and failed at about the same moment. It is one of them. */
export const failedTogetherWith = (call: SpanNode, failed: SpanNode[]): SpanNode[] =>
  failed.filter(
    (other) =>
      other === call ||
      (Math.abs(other.endUs - call.endUs) <= CANCEL_DELAY_US &&
        other.endUs > call.startUs + CLOCK_ROUNDING_US &&
        other.startUs < call.endUs),
  );

/**
 * Of calls that failed together, the one that made the others fail. Go's errgroup cancels them with a copy of
 * its error, but only the real one got a response, and it ended first.
 *
 *   search     ├──────✕ 500
 *   warehouse ├────────✕ "upstream answered 500"
 *   inventory ├────────✕ "context canceled"
 */
function firstToFail(together: SpanNode[]): SpanNode {
  const notCancelled = together.filter(({ span }) => span.failure !== 'cancelled');
  if (!notCancelled.length) return maxBy(together, durationOf)!;
  // A timeout is no copy of a plain error.
  const likely = preferring(notCancelled, ({ span }) => span.failure === 'timeout');
  const isOwnFailure = (call: SpanNode) =>
    timedOut(call) ? roundness(durationOf(call)) >= ROUND : call.span.httpStatus > 0;
  return maxBy(preferring(likely, isOwnFailure), ({ endUs }) => -endUs)!;
}

/** A quick inner span that fails after a call did, such as an error handler or a view, only repeats that failure. */
const repeatsFailure = (node: SpanNode, failed: SpanNode[]): boolean =>
  !isCall(node) &&
  !isRemote(node) &&
  !node.children.length &&
  durationOf(node) <= TIDY_UP_US.busy &&
  failed.some(
    (other) =>
      other !== node && Math.abs(node.startUs - other.endUs) <= TIDY_UP_US.idle && other.startUs < node.startUs,
  );

/** The child whose failure `node` passed on, if any. */
export function failedChildOf(node: SpanNode, evidence: Evidence): SpanNode | undefined {
  const answer = answerOf(node);
  if (answer) {
    const cameFromAnswer = endsInFailure(answer) && answer.span.failure !== 'abandoned' && !timedOutInUnseenProxy(node);
    return cameFromAnswer ? answer : undefined;
  }

  const work = workOf(node, evidence);
  const isGateway = node.span.origin === 'log';
  const endUs = node.endUs + Math.max(slackOf(node), SAME_MOMENT_US);
  const failed = work.filter(
    (child) => (isGateway || child.endUs <= endUs) && endsInFailure(child) && !evidence.retryOf.get(child)?.rescued,
  );
  const lastToEnd = maxBy(failed, (child) => child.endUs);
  if (lastToEnd && repeatsFailure(lastToEnd, failed)) failed.splice(failed.indexOf(lastToEnd), 1);
  const latest = maxBy(failed, (child) => child.endUs);
  if (!latest) return undefined;
  const last = firstToFail(failedTogetherWith(latest, failed));

  // A last try that was refused at once, or a fallback that failed, hides the timeout that began it all.
  const tries = isGateway ? failed : (evidence.retryOf.get(last)?.attempts ?? [last]);
  const timeouts = tries.filter((attempt) => reportsTimeout(attempt) && failed.includes(attempt));
  const began =
    timeouts.find(timedOut) ?? timeouts[0] ?? (reportsTimeout(node) ? failed.findLast(reportsTimeout) : undefined);
  if (isGateway) return began ?? last;
  const culprit = began ?? last;
  return carriedOn(node, tries.includes(culprit) ? last : culprit, work, evidence) ? undefined : culprit;
}

/** A gRPC caller sees the same code whether its own deadline passed or one further in did. */
function mayRelayDeadline(call: SpanNode): boolean {
  const answer = answerOf(call);
  return (
    call.span.phase === 'deadline' &&
    answer?.span.failure === 'relayed-timeout' &&
    durationOf(answer) <= durationOf(call)
  );
}

/**
 * Of the timers on a chain that all ended together, the one that somebody set.
 * That one has a round length. The others got what was left of it, which is rarely round.
 */
function indexOfSetTimer(chain: SpanNode[]): number {
  // A call that received a 504 was answered, so no timer above it ended what was below.
  const answered = chain.findLastIndex((node) => isCall(node) && node.span.failure === 'relayed-timeout');
  const relays = chain.slice(answered + 1).filter((node) => mayRelayDeadline(node) && timedOut(node));
  const origin = chain.at(-1)!;
  if (!relays.length) return chain.length - 1;
  const ownKind = isCall(origin) && origin.span.failure === 'timeout' && origin.span.phase !== 'deadline';
  const likelihood = (node: SpanNode) => Math.max(roundness(durationOf(node)), node === origin && ownKind ? ROUND : 0);
  let best = relays[0]!;
  for (const node of [...relays, origin]) {
    const distinct = durationOf(node) < SAME_DEADLINE_SHARE * durationOf(best) || likelihood(best) < ROUND;
    if (distinct && likelihood(node) >= ROUND && likelihood(node) > likelihood(best)) best = node;
  }
  return chain.indexOf(best);
}

/** Whether the span reports a timeout, or is an unmarked wrapper around a call that does. */
const endsInTimeout = (node: SpanNode): boolean =>
  reportsTimeout(node) || (node.span.failure === 'none' && node.children.some(reportsTimeout));

/** Some clients put the callee's error page into their exception. Any timeout that it names is not the handler's. */
const quotesAnswerOf = ({ span: { httpStatus } }: SpanNode, handler: SpanNode): boolean =>
  httpStatus >= 500 &&
  new RegExp(`\\b${httpStatus}\\b(?! ?ms)`).test(handler.span.failureDetail.replace(/^HTTP \d+/, ''));

function nextInChain(node: SpanNode, evidence: Evidence): SpanNode | undefined {
  if (!timedOut(node)) {
    const child = failedChildOf(node, evidence);
    const timer = child && lastTimerIn(node, evidence);
    if (!timer || timer.atUs < child.endUs - CANCEL_DELAY_US || quotesAnswerOf(child, node)) return child;
    // A timer that fired after a plain error, or that limits all the tries, is the span's own.
    return timer.limits === 'tries' || !endsInTimeout(child) ? undefined : child;
  }
  if (answerOf(node)) return mayRelayDeadline(node) ? answerOf(node) : undefined;
  // An exception marks every span that it passes through; the innermost one is the timer.
  const child = failedChildOf(node, evidence);
  return child && !isRemote(child) && child.span.failure === 'timeout' ? child : undefined;
}

/** From a failed span down to the one where the failure began. */
export function failureChain(start: SpanNode, evidence: Evidence): SpanNode[] {
  const chain = [start];
  for (let next = nextInChain(start, evidence); next; next = nextInChain(next, evidence)) chain.push(next);
  return chain.slice(0, indexOfSetTimer(chain) + 1);
}

/** The innermost call on a failed span's chain: the hop that a pause before retrying is spent on. */
export function failedCallBehind(attempt: SpanNode, evidence: Evidence): SpanNode {
  return failureChain(attempt, evidence).findLast(isCall) ?? attempt;
}
