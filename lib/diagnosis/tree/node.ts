import { formatDuration } from '@/lib/format';
import { isEchoSpan } from '@/lib/telemetry/runtimes/runtimes';
import { endUs, type Span } from '@/lib/telemetry/span';
import type { SpanNode } from '../diagnosis';

/** Many logs keep whole seconds. */
export const LOG_CLOCK_SLACK_US = 1_100_000;
/** Node rounds start times to milliseconds, so two times from one clock may be this far out of order. */
export const CLOCK_ROUNDING_US = 2000;
/** Two spans that end for one reason, with nothing in between, do so within this time. */
export const SAME_MOMENT_US = 5000;
/** On a busy host, a cancellation or a timer's exception takes up to this long to end the spans that it reaches. */
export const CANCEL_DELAY_US = 40_000;
/**
 * Time enough to log a stack trace, or roll back, before passing a failure on. A handler that made no further call
 * is given longer: a first error page can be slow to render.
 */
export const TIDY_UP_US = { busy: 30_000, idle: 250_000 };
/** A server span that ended because its caller hung up is at most this much longer than the call. */
const HANG_UP_DELAY = { us: 25_000, share: 0.15 };
/** The two ends of a call measure it differently, by the network's delay and by this share of its length. */
const MEASURING_ERROR_SHARE = 0.03;
/** A long span gets more slack than a short one, since a busy process is late in ending its spans. */
const SLACK = { shareOfShortSpan: 0.01, shareOfLongSpan: 0.005, mostUs: 25_000 };

export function newNode(span: Span): SpanNode {
  return {
    span,
    reported: span,
    parent: null,
    children: [],
    depth: 0,
    startUs: span.startUs,
    endUs: Math.max(span.startUs, endUs(span)),
    orphan: false,
    twin: false,
    echo: isEchoSpan(span),
    inferred: false,
    bodyUs: 0,
  };
}

/** How far the span was moved to put it on the trace's common clock. */
export const clockShiftOf = (node: SpanNode): number => node.startUs - node.span.startUs;

/** When something that happened inside `node` did so on the trace's common clock. */
export const onCommonClock = (timeUs: number, node: SpanNode): number =>
  Math.min(node.endUs, Math.max(node.startUs, timeUs + node.startUs - node.span.startUs));

export const durationOf = (node: SpanNode): number => node.endUs - node.startUs;

export const roundedMs = (us: number): number => Math.round(us / 10) / 100;

export const formatUs = (us: number): string => formatDuration(us / 1000);

export const compareText = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);

/** A total order, so that the order in which spans arrive never shows. */
export const byStart = (a: SpanNode, b: SpanNode): number =>
  a.startUs - b.startUs || b.endUs - a.endUs || compareText(a.span.spanId, b.span.spanId);

/** Two lengths that describe the same wait, as measured at its two ends. */
export const aboutEqual = (aUs: number, bUs: number): boolean =>
  Math.abs(aUs - bUs) <= SAME_MOMENT_US + MEASURING_ERROR_SHARE * Math.max(aUs, bUs);

/** How far apart two moments inside `node` may be and still count as one. */
export function slackOf(node: SpanNode): number {
  const duration = durationOf(node);
  if (duration < SAME_MOMENT_US) return duration * SLACK.shareOfShortSpan;
  return Math.min(SLACK.mostUs, CLOCK_ROUNDING_US + duration * SLACK.shareOfLongSpan);
}

export const servesRequest = (span: Span): boolean => span.kind === 'server' || span.kind === 'consumer';

/** Whether `node` ran in another process than its parent, and so on another clock. */
export function isRemote(node: SpanNode): boolean {
  const { span } = node;
  const above = node.parent?.span;
  if (!above) return false;
  if (span.service !== above.service || span.instance !== above.instance) return true;
  return (span.origin === 'log') !== (above.origin === 'log') || (servesRequest(span) && above.kind === 'client');
}

/** Whether the span's own time is spent waiting for another process rather than working. */
export function isCall(node: SpanNode): boolean {
  const { span, children } = node;
  if (span.kind === 'client' || span.kind === 'producer') return true;
  if (span.kind === 'consumer') return false;
  if (span.kind === 'server') return span.origin !== 'sdk' && children.every(isRemote);
  if (!children.length) return span.protocol !== 'other' && span.peer !== '' && node.parent !== null && !isRemote(node);
  // Without kinds, a span that only leads into another process is a call.
  return (
    span.kind === 'unspecified' && children.length === 1 && isRemote(children[0]!) && !!node.parent && !isRemote(node)
  );
}

/** The callee's span of the very request that `call` made, if there is exactly one. */
export function answerOf(call: SpanNode): SpanNode | undefined {
  if (!call.children.length || !isCall(call)) return undefined;
  const remote = call.children.filter((child) => isRemote(child) && !(child.twin && child.span.origin === 'log'));
  const [answer] = remote;
  if (!answer || remote.length > 1) return undefined;
  const { span } = answer;
  if (span.kind !== 'server' && (span.kind !== 'unspecified' || answer.orphan)) return undefined;
  // In a mesh's logs, the next line may be a call that the unlogged application made.
  const bothLogged = span.origin === 'log' && call.span.origin === 'log';
  const sameRequest = !bothLogged || span.path === call.span.path || aboutEqual(durationOf(answer), durationOf(call));
  return sameRequest ? answer : undefined;
}

/** Whether any span of the callee arrived. A log line may also lead to spans that are not its callee's. */
export const hasTracedCallee = ({ span, children }: SpanNode): boolean =>
  children.some((child) => child.orphan || (isRemote(child) && span.origin !== 'log'));

/** The best name for whom `call` went to; empty if nothing names it. */
export function calleeOf(call: SpanNode): string {
  const { span } = call;
  // A call may wrap its tries, or the span of a lower library for the same call.
  const inner = call.children.find((child) => child.span.kind === 'client' && !isRemote(child) && !child.twin);
  const inside =
    call.children.find(isRemote) ??
    (span.kind === 'client' || inner?.inferred ? inner?.children.find(isRemote) : undefined);
  const named = inside && inside.span.kind !== 'consumer' && (answerOf(call) || inside.span.origin !== 'log');
  if (named) return inside.span.service;
  // Some instrumentation files a database's client spans under the database's name.
  return (
    span.peer || span.address || (isRemote(call) && span.kind === 'client' && span.origin === 'sdk' ? span.service : '')
  );
}

export function callerOf(call: SpanNode): string {
  return call.parent && calleeOf(call) === call.span.service ? call.parent.span.service : call.span.service;
}

/** `node` and all below it, depth first. */
export function subtreeOf(node: SpanNode): SpanNode[] {
  const nodes: SpanNode[] = [];
  const pending = [node];
  for (let next = pending.pop(); next; next = pending.pop()) {
    nodes.push(next);
    for (let i = next.children.length - 1; i >= 0; i--) pending.push(next.children[i]!);
  }
  return nodes;
}

/** The span with which `node`'s process took up the request. */
export function entryOf(node: SpanNode): SpanNode {
  while (node.parent && !servesRequest(node.span) && !isRemote(node)) node = node.parent;
  return node;
}

export function rootOf(node: SpanNode): SpanNode {
  while (node.parent) node = node.parent;
  return node;
}

export function isWithin(node: SpanNode | null, ancestor: SpanNode): boolean {
  while (node && node !== ancestor) node = node.parent;
  return node === ancestor;
}

/** Rebuilds every list of children from the parent pointers, and returns the roots. */
export function linkChildren(nodes: SpanNode[]): SpanNode[] {
  const roots: SpanNode[] = [];
  for (const node of nodes) node.children.length = 0;
  for (const node of nodes) (node.parent?.children ?? roots).push(node);
  for (const node of nodes) if (node.children.length > 1) node.children.sort(byStart);
  return roots.sort(byStart);
}

/** Whether the caller stopped waiting, so that no answer ended the call. */
export const wasCutOff = (span: Span): boolean =>
  span.failure === 'timeout' || span.failure === 'cancelled' || span.failure === 'abandoned';

/** Whether the request never reached the callee. */
export const neverSent = (span: Span): boolean =>
  span.failure === 'unreachable' ||
  span.failure === 'rejected' ||
  (span.failure !== 'none' && (span.phase === 'dns' || span.phase === 'connect' || span.phase === 'queue'));

/** Whether a server span ended when its caller stopped waiting. Node ends it then as a clean 200, and Go as a 500. */
export function endedByCaller(node: SpanNode): boolean {
  const call = node.parent;
  if (!call || !isRemote(node)) return false;
  const { failure, httpStatus } = node.span;
  const sentNoTimeout = failure === 'none' || (failure === 'error' && httpStatus !== call.span.httpStatus);
  const gaveUp = wasCutOff(call.span) || (call.span.failure === 'relayed-timeout' && sentNoTimeout);
  return gaveUp && durationOf(node) <= (1 + HANG_UP_DELAY.share) * durationOf(call) + HANG_UP_DELAY.us;
}
