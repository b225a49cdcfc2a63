import { groupBy, sumBy } from '@/lib/collections';
import { isConnectionWait } from '@/lib/telemetry/runtimes/runtimes';
import type { SpanNode } from '../diagnosis';
import type { Evidence } from './evidence';
import { failedCallBehind } from './failure-chain';
import { answerOf, calleeOf, CANCEL_DELAY_US, durationOf, entryOf, isRemote, onCommonClock } from '../tree/node';
import { pauseAfter, waitsOf, type Wait } from './waits';

/** So many calls of one kind in a row are a loop, and the loop is at fault rather than what each call does. */
const LOOP_CALLS = 8;
/** If one call took this share of a loop's time, that call is the problem and not the loop. */
const OUTLIER_SHARE = 1 / 3;

/** A part of one span's time, on the common clock. */
export interface SpanWindow {
  node: SpanNode;
  fromUs: number;
  toUs: number;
}

/** Time that one span spent itself. */
export interface TimeSpent {
  node: SpanNode;
  /** The span with which `node`'s process took up the request. */
  entry: SpanNode;
  us: number;
  /**
   * `backoff`: a pause before repeating `node`. `loop`: all of `node`'s time, as one turn of a loop.
   * `error`: all of `node`'s time, as the span where a failure began.
   */
  kind: 'own' | 'backoff' | 'loop' | 'error';
  /** A span that may have been waited for instead of the one that leads here. */
  rival?: SpanNode;
}

interface Step extends SpanWindow {
  entry: SpanNode;
  rival?: SpanNode;
}

export const wholeSpan = (node: SpanNode): SpanWindow => ({ node, fromUs: node.startUs, toUs: node.endUs });

function loopCalls(waits: Wait[]): Set<SpanNode> | undefined {
  if (waits.length < LOOP_CALLS) return undefined;
  const calls = waits.map((wait) => wait.child).filter((child) => child.span.failure === 'none' && answerOf(child));
  const loops = [...groupBy(calls, (call) => `${calleeOf(call)}\n${call.span.operation}`).values()].filter((group) => {
    const total = sumBy(group, durationOf);
    return group.length >= LOOP_CALLS && group.every((call) => durationOf(call) < OUTLIER_SHARE * total);
  });
  return new Set(loops.flat());
}

/** Until when the caller paused before repeating a failed call; 0 if it did not. The next try may never have begun. */
function endOfBackoff({ child, toUs }: Wait, isLast: boolean, evidence: Evidence): number {
  const group = evidence.retryOf.get(child);
  const repeat = group?.attempts[group.attempts.indexOf(child) + 1];
  if (repeat || !isLast || child.span.failure === 'none') return repeat?.startUs ?? 0;
  const handler = child.parent!;
  const announcesRetry = evidence.eventsAt
    .get(handler)
    ?.some(
      ({ kind, timeUs }) => kind === 'retry' && Math.abs(onCommonClock(timeUs, handler) - toUs) <= CANCEL_DELAY_US,
    );
  return announcesRetry ? Infinity : group ? toUs + pauseAfter(group) : 0;
}

/**
 * Divides the windows' time among the spans that were being waited for, each moment to one span.
 * Across a call it uses only the two durations, never the two clocks, so no clock offset can move the blame.
 */
export function attributeTime(windows: SpanWindow[], evidence: Evidence, options = { foldLoops: true }): TimeSpent[] {
  const timeSpent: TimeSpent[] = [];
  const pending: Step[] = windows.map((window) => ({ ...window, entry: entryOf(window.node) }));

  for (let step = pending.pop(); step; step = pending.pop()) {
    const { node, fromUs, toUs, entry, rival } = step;
    const overlap = (startUs: number, endUs: number) => Math.max(0, Math.min(endUs, toUs) - Math.max(startUs, fromUs));
    let ownUs = toUs - fromUs;

    const answer = answerOf(node);
    if (answer) {
      const served = Math.min(1, durationOf(answer) / Math.max(1, durationOf(node)));
      const inside = (us: number) => answer.startUs + (us - node.startUs) * served;
      pending.push({ node: answer, fromUs: inside(fromUs), toUs: inside(toUs), entry: answer, rival });
      ownUs *= 1 - served;
      const wait = node.children.length > 1 && node.children.find((child) => isConnectionWait(child.span));
      if (wait) {
        const us = Math.min(ownUs, overlap(wait.startUs, wait.endUs));
        timeSpent.push({ node: wait, entry, us, kind: 'own', rival });
        ownUs -= us;
      }
    } else if (node.children.length) {
      const waits = waitsOf(node, evidence);
      const loop = options.foldLoops ? loopCalls(waits) : undefined;
      waits.forEach((wait, i) => {
        const { child } = wait;
        const us = overlap(wait.fromUs, wait.toUs);
        const resumedUs = endOfBackoff(wait, i === waits.length - 1, evidence);
        const pauseUs = overlap(wait.toUs, Math.min(resumedUs, waits[i + 1]?.fromUs ?? Infinity));
        if (pauseUs)
          timeSpent.push({ node: failedCallBehind(child, evidence), entry, us: pauseUs, kind: 'backoff', rival });
        ownUs -= us + pauseUs;
        if (!us && (wait.fromUs < fromUs || wait.toUs > toUs)) return;
        if (loop?.has(child)) timeSpent.push({ node: child, entry, us, kind: 'loop', rival });
        else {
          pending.push({
            node: child,
            fromUs: Math.max(wait.fromUs, fromUs),
            toUs: Math.min(wait.toUs, toUs),
            entry:
              child.span.kind !== 'client' && (isRemote(child) || child.span.service !== entry.span.service)
                ? child
                : entry,
            rival: wait.rival ?? rival,
          });
        }
      });
    }
    timeSpent.push({ node, entry, us: Math.max(0, ownUs), kind: 'own', rival });
  }
  return timeSpent;
}

/** The spans that a request was waiting for, with the time that each spent itself. */
export const criticalPath = (root: SpanNode, evidence: Evidence): TimeSpent[] =>
  attributeTime([wholeSpan(root)], evidence, { foldLoops: false });
