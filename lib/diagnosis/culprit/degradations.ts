import { maxBy, preferring } from '@/lib/collections';
import { REJECTION_KINDS, type EventKind, type ResilienceEvent } from '@/lib/resilience/event';
import { endUs } from '@/lib/telemetry/span';
import type { SpanNode } from '../diagnosis';
import { answerOf, CANCEL_DELAY_US, durationOf, isCall, onCommonClock, SAME_MOMENT_US, slackOf } from '../tree/node';
import { workOf, type Evidence } from './evidence';
import { endedOnTime, waitGivenUpBy } from './silent-timers';
import type { SpanWindow } from './time-spent';
import { cancelledBy, hasFailed, reportsTimeout, timedOut } from './timers';

/** A timeout, retry, hedge or fallback that a request survived. */
export type Degradation = { node: SpanNode; event?: ResilienceEvent } & (
  | { shownBy: 'failure' }
  /** `node` was so slow that a hedged copy of it was sent. */
  | { shownBy: 'slow call' }
  | { shownBy: 'wait given up'; wait: SpanWindow }
  /** No span shows what went wrong: only `event`, or a gateway's count of tries. */
  | { shownBy: 'report' }
);

const DEGRADING = new Set<EventKind>(['retry', 'hedge', 'timeout', 'fallback', ...REJECTION_KINDS]);

/** The spans whose results the request could use: none that was left running, and none below a call that lost a race. */
export function foregroundOf(request: SpanNode, evidence: Evidence): SpanNode[] {
  const nodes = [request];
  for (const node of nodes) {
    const { span, children } = node;
    if (
      !children.length ||
      (node !== request && span.failure === 'cancelled' && span.status === 'error' && !timedOut(node))
    )
      continue;
    const lastUs =
      answerOf(node) || span.origin === 'log' ? Infinity : node.endUs + Math.max(SAME_MOMENT_US, slackOf(node));
    for (const child of workOf(node, evidence)) if (child.endUs <= lastUs) nodes.push(child);
  }
  return nodes;
}

/** Work that was left running may report its trouble on the span that started it, after that span has ended. */
const cameAfter = ({ span }: SpanNode, { spanId, timeUs }: ResilienceEvent): boolean =>
  spanId === span.spanId && timeUs > endUs(span) + CANCEL_DELAY_US;

function mostTellingEvent(node: SpanNode, evidence: Evidence): ResilienceEvent | undefined {
  const events = evidence.eventsAt.get(node)?.filter((each) => DEGRADING.has(each.kind) && !cameAfter(node, each));
  if (!events) return undefined;
  const named = preferring(events, ({ target }) => !!target);
  return named.find(({ kind, target }) => kind === 'fallback' && target) ?? named[0];
}

function isFailedTry(node: SpanNode, evidence: Evidence): boolean {
  const group = evidence.retryOf.get(node);
  return !!group && (hasFailed(node) || (!isCall(node) && node !== group.attempts.at(-1)));
}

function degradationAt(node: SpanNode, evidence: Evidence): Degradation | undefined {
  const { span } = node;
  if (reportsTimeout(node) || span.failure === 'rejected' || isFailedTry(node, evidence))
    return { node, shownBy: 'failure' };
  // The try that beat it says that it is a repeat.
  if (span.failure === 'cancelled' && (cancelledBy(node)?.span.attempt ?? 0) > 1) return { node, shownBy: 'slow call' };
  const event = mostTellingEvent(node, evidence);
  const timer = evidence.timerReports.get(node)?.some(({ cameAfterSpan }) => !cameAfterSpan);
  // `resend_count` after a redirect is no retry.
  const isLoneRepeat = span.attempt > 1 && (node.parent?.children.length ?? 0) <= 1;
  if (!event && !timer && !span.fallback && span.attempts <= 1 && !isLoneRepeat) {
    const wait = node.children.length && span.failure === 'none' ? waitGivenUpBy(node, evidence) : undefined;
    return wait && endedOnTime(node, wait) ? { node, shownBy: 'wait given up', wait } : undefined;
  }

  if (event?.kind === 'hedge' && !timer) {
    const atUs = onCommonClock(event.timeUs, node);
    const slow = node.children.find((child) => isCall(child) && child.startUs < atUs && child.endUs > atUs);
    if (slow) return { node: slow, shownBy: 'slow call', event };
  }
  const around = span.fallback && node.parent && span.kind !== 'server' ? node.parent : node;
  const failed = around.children.findLast((child) => hasFailed(child) && !child.echo);
  if (failed) return { node: failed, shownBy: 'failure', event };
  return { node, shownBy: timer ? 'failure' : 'report', event };
}

/** The degradation that cost a successful request the most; undefined if it had none. */
export function worstDegradation(request: SpanNode, evidence: Evidence): Degradation | undefined {
  const all = foregroundOf(request, evidence).flatMap((node) => degradationAt(node, evidence) ?? []);
  const certain = preferring(all, ({ shownBy }) => shownBy !== 'wait given up');
  const shown = preferring(certain, ({ shownBy }) => shownBy !== 'report');
  const timeouts = preferring(shown, ({ node }) => reportsTimeout(node));
  return maxBy(timeouts, ({ node }) => durationOf(node));
}
