import type { SpanNode } from '../diagnosis';
import { answerOf, CANCEL_DELAY_US, durationOf, isCall, isRemote, neverSent, TIDY_UP_US } from '../tree/node';
import type { Explanation, FiredTimer } from './analysis';
import { lastTimerIn, type Evidence } from './evidence';
import { findCulpritIn } from './hops';
import { ROUND, ROUNDNESS, roundness } from './roundness';
import { wholeSpan, type SpanWindow } from './time-spent';
import type { TimerReport } from './timer-reports';
import { reportsTimeout, timedOut } from './timers';

/** A limit is the handler's only if the handler ran this much longer than the call, and ended this much rounder. */
const SHARED_DEADLINE = { leastLengthRatio: 1.1, leastRoundnessRatio: 4 };
/** Bounds the walk up through wrapper spans. */
const MAX_WRAPPERS = 16;

/** A timer, and the time that it measured. */
interface Limit {
  timer: FiredTimer | null;
  windows: SpanWindow[];
}

/** The spans around `call` in its own process, innermost first. */
function handlersOf(call: SpanNode): SpanNode[] {
  const handlers: SpanNode[] = [];
  for (let node = call; node.parent && !isRemote(node) && handlers.length < MAX_WRAPPERS; node = node.parent)
    handlers.push(node.parent);
  return handlers;
}

/** The timer that a library reported as `call` ended. */
function reportAtEndOf(call: SpanNode, evidence: Evidence): { handler: SpanNode; report: TimerReport } | undefined {
  const isAtEnd = ({ atUs }: TimerReport) =>
    atUs >= call.endUs - CANCEL_DELAY_US && atUs <= call.endUs + TIDY_UP_US.idle;
  for (const handler of handlersOf(call)) {
    const report = evidence.timerReports.get(handler)?.find(isAtEnd);
    if (report) return { handler, report };
  }
  return undefined;
}

/** A socket's or a database's own timer. Few applications set one to the time that is left of a deadline. */
export const hasLimitOfItsOwn = ({ span }: SpanNode): boolean =>
  span.failure === 'timeout' &&
  (span.phase === 'response' || (span.protocol === 'db' && !span.failureDetail.includes('context')));

/** Whether the call's end is a much rounder time when counted from the handler's start than from its own. */
function isMuchRounderFrom(handler: SpanNode, call: SpanNode): boolean {
  const elapsedUs = call.endUs - handler.startUs;
  const ownRoundness = Math.max(1, roundness(durationOf(call)));
  const isOwn = hasLimitOfItsOwn(call);
  if (isOwn && ownRoundness >= ROUND) return false;
  return (
    elapsedUs > SHARED_DEADLINE.leastLengthRatio * durationOf(call) &&
    roundness(elapsedUs) >= (isOwn ? ROUNDNESS.exact : ROUNDNESS.precise) &&
    roundness(elapsedUs) > SHARED_DEADLINE.leastRoundnessRatio * ownRoundness
  );
}

/**
 * A call that is given only what is left of its handler's deadline is cut off at an odd length,
 * just as the handler reaches a round one. Then the handler's whole time is the budget.
 *
 *   handler  ├─────────── 1,000 ms ───────────┤
 *   pricing   ├──────── 864 ms ───────┤            used up the budget
 *   stock                              ├ 134 ─✕    only held it when it ran out
 */
function guessSharedDeadline(call: SpanNode): SpanNode | undefined {
  if (call.span.origin !== 'sdk' || neverSent(call.span)) return undefined;
  return handlersOf(call).find((handler) => isMuchRounderFrom(handler, call));
}

/** When a reported timer started, if it limits more than the last of `tries`. */
function startOfWiderLimit({ limitUs, limits }: TimerReport, handler: SpanNode, tries: SpanNode[]): number | undefined {
  const last = tries.at(-1)!;
  const isWider = (us: number) => us > SHARED_DEADLINE.leastLengthRatio * durationOf(last) + CANCEL_DELAY_US;
  const startUs = limitUs ? last.endUs - limitUs : limits === 'request' ? handler.startUs : tries[0]!.startUs;
  const isStated = limitUs > 0 || limits === 'request' || limits === 'tries';
  return isStated && isWider(last.endUs - startUs) ? Math.max(handler.startUs, startUs) : undefined;
}

function limitOfCall(call: SpanNode, tries: SpanNode[], evidence: Evidence): Limit {
  const { span } = call;
  const last = tries.at(-1)!;
  const reported = reportAtEndOf(last, evidence);
  const isStated = !!reported && (reported.report.limitUs > 0 || !!reported.report.limits);
  const known = span.origin !== 'log' || span.phase !== 'unknown';
  const timer: FiredTimer = {
    node: call,
    phase: !known ? 'unknown' : span.phase === 'unknown' ? 'response' : span.phase,
    afterUs: durationOf(call),
    evidence: isStated ? 'reported' : span.failure === 'cancelled' && !reported ? 'cancelled' : 'recorded',
  };

  const handler = isStated ? reported.handler : tries.length === 1 ? guessSharedDeadline(call) : undefined;
  const fromUs = handler && (isStated ? startOfWiderLimit(reported.report, handler, tries) : handler.startUs);
  if (handler && fromUs !== undefined) {
    const wider = { ...timer, node: tries.length > 1 ? handler : call, afterUs: last.endUs - fromUs };
    return { timer: { ...wider, phase: 'deadline' }, windows: [{ node: handler, fromUs, toUs: last.endUs }] };
  }
  return { timer, windows: [] };
}

function limitOfHandler(handler: SpanNode, evidence: Evidence): Limit {
  const { span } = handler;
  const phase = span.phase === 'unknown' || span.failure === 'rejected' ? 'deadline' : span.phase;
  const report = timedOut(handler) ? undefined : lastTimerIn(handler, evidence);
  if (!report) {
    const isVague = span.origin === 'log' && span.failure === 'timeout' && span.phase === 'unknown';
    const sign = span.failure === 'cancelled' ? 'cancelled' : 'recorded';
    return {
      timer: { node: handler, phase: isVague ? 'unknown' : phase, afterUs: durationOf(handler), evidence: sign },
      windows: [],
    };
  }
  const afterUs = report.limitUs || report.atUs - handler.startUs;
  return {
    timer: { node: handler, phase, afterUs, evidence: 'reported' },
    windows: [{ node: handler, fromUs: Math.max(handler.startUs, report.atUs - afterUs), toUs: report.atUs }],
  };
}

/** A gateway's 504 that its upstream is not seen to send is its own. Any other caller only received it. */
function limitBehindStatus(call: SpanNode): Limit {
  const { span } = call;
  const answer = answerOf(call);
  const isOwn =
    span.origin !== 'sdk' && (answer ? span.kind === 'server' || !span.httpStatus : span.phase !== 'unknown');
  const phase = answer ? 'response' : span.phase;
  return { timer: isOwn ? { node: call, phase, afterUs: durationOf(call), evidence: 'recorded' } : null, windows: [] };
}

/** The tries that the end of the chain is one of, or is wrapped by one of. */
function triesAround(chain: SpanNode[], evidence: Evidence): { retried: SpanNode; tries: SpanNode[] } {
  const origin = chain.at(-1)!;
  const retried = chain.findLast((node) => evidence.retryOf.has(node));
  const isOwn = retried && (retried === origin || (!isCall(retried) && retried.span.service === origin.span.service));
  return isOwn ? { retried, tries: evidence.retryOf.get(retried)!.attempts } : { retried: origin, tries: [origin] };
}

/** Finds the timer at the end of `chain`, and who spent its time. */
export function analyseTimeout(chain: SpanNode[], evidence: Evidence): Explanation {
  const origin = chain.at(-1)!;
  const { retried, tries } = triesAround(chain, evidence);
  let limit: Limit;
  if (isCall(origin) && timedOut(origin)) limit = limitOfCall(origin, tries, evidence);
  else if (!isCall(origin) || lastTimerIn(origin, evidence)) limit = limitOfHandler(origin, evidence);
  else limit = limitBehindStatus(origin);

  const repeated = tries.filter((node) => node === retried || reportsTimeout(node));
  const windows = limit.windows.length ? limit.windows : (repeated.length > 1 ? repeated : [origin]).map(wholeSpan);
  const deadlineUs = windows.at(-1)!.toUs;
  return { outcome: 'timeout', chain, timer: limit.timer, deadlineUs, ...findCulpritIn(windows, evidence) };
}

/** A timer that left no record: `handler` answered without the call or the work that `window` covers. */
export function analyseSilentTimer(chain: SpanNode[], window: SpanWindow, evidence: Evidence): Explanation {
  const handler = chain.at(-1)!;
  const timer: FiredTimer = {
    node: handler,
    phase: 'deadline',
    afterUs: window.toUs - window.fromUs,
    evidence: 'guessed',
  };
  return { outcome: 'timeout', chain, timer, deadlineUs: window.toUs, ...findCulpritIn([window], evidence) };
}
