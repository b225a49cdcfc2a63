import { hasFailed, timedOut } from '@/lib/diagnosis/culprit/timers';
import type { Diagnosis } from '@/lib/diagnosis/diagnosis';
import { answerOf, durationOf, neverSent, slackOf, subtreeOf, wasCutOff } from '@/lib/diagnosis/tree/node';
import type { ResilienceEvent } from '@/lib/resilience/event';
import type { HopName, RouteName } from '../hop-name';
import { exampleOf, type Example } from '../observation';
import type { PeerNames } from '../peer-names';
import { endedByOuterTimer, tracedCalls, waitEndUs, type TracedCall, type Try } from '../traced-calls';

/** `timeout`: the caller's own timer ended it. `cancelled`: something else did, such as a timer further out. */
export type TryOutcome = 'ok' | 'failed' | 'timeout' | 'cancelled';

/** Times are milliseconds. A start counts from the start of the try that the call serves. */
export interface RecordedTry {
  example: Example;
  startMs: number;
  waitedMs: number;
  outcome: TryOutcome;
  /** How it ends if nobody cuts it off, and when. If that is unknown, `neededMs` is only a lower bound. */
  answer: 'ok' | 'failed' | 'unknown';
  neededMs: number;
  /** The callee's own span ran on after the cut, and ended by itself. */
  calleeFinished: boolean;
  /** The callee's spans are in the trace. */
  calleeTraced: boolean;
  /** Until when the callee, or anything that it called, was seen to work on it. */
  workedMs: number;
  /** A timer for connecting or for the body ended it, which may fire again under any new limit. */
  byOtherTimer: boolean;
  inner: RecordedCall[];
}

export interface RecordedCall extends HopName {
  route: RouteName;
  timeMs: number;
  weight: number;
  tries: RecordedTry[];
}

function outcomeOf(each: Try, { verdict }: Diagnosis): TryOutcome {
  const { node, timeoutEvents } = each;
  if (timeoutEvents.length) return 'timeout';
  if (verdict.firedBy?.spanId === node.span.spanId || timedOut(node))
    return endedByOuterTimer(each) ? 'cancelled' : 'timeout';
  if (wasCutOff(node.span)) return 'cancelled';
  return hasFailed(node) ? 'failed' : 'ok';
}

/** A trace as the replay needs it: a tree of calls, each with its tries. */
export function recordedCalls(
  diagnosis: Diagnosis,
  events: readonly ResilienceEvent[],
  names: PeerNames,
): RecordedCall[] {
  const request = diagnosis.tree.roots[0]!;
  const route = { service: request.span.service, route: request.span.route };
  const callsIn = tracedCalls(diagnosis, events, names);

  function recordTry(each: Try): RecordedTry {
    const { node, outer } = each;
    const { span } = node;
    const outcome = outcomeOf(each, diagnosis);
    const wasCut = outcome === 'timeout' || outcome === 'cancelled';
    const waitedUs = waitEndUs(each) - node.startUs;
    // A library's timer may stop the waiting and let the call run on. The span then shows how it ended.
    const ranOn = durationOf(node) > waitedUs + slackOf(node) && !wasCutOff(span);
    const isKnown = !span.untimed && (!wasCut || ranOn);
    const served = answerOf(node);
    const neededUs = Math.max(durationOf(node), !isKnown && served ? durationOf(served) : 0);
    const lastUs = wasCut ? subtreeOf(node).reduce((last, { endUs }) => Math.max(last, endUs), 0) : node.endUs;
    return {
      example: exampleOf(span),
      startMs: (node.startUs - (outer?.node ?? request).startUs) / 1000,
      waitedMs: waitedUs / 1000,
      outcome,
      answer: !isKnown ? 'unknown' : hasFailed(node) ? 'failed' : 'ok',
      neededMs: neededUs / 1000,
      calleeFinished: !!served && !wasCutOff(served.span) && durationOf(served) > waitedUs + 2 * slackOf(node),
      calleeTraced: node.children.length > 0,
      workedMs: (lastUs - node.startUs) / 1000,
      byOtherTimer: neverSent(span) || span.phase === 'body' || span.phase === 'send',
      inner: (callsIn.get(each) ?? []).map(recordCall),
    };
  }

  function recordCall(tries: TracedCall): RecordedCall {
    const { path, node } = tries[0]!;
    const { startUs, weight } = node.span;
    return {
      caller: path.at(-2)!,
      callee: path.at(-1)!,
      route,
      timeMs: startUs / 1000,
      weight,
      tries: tries.map(recordTry),
    };
  }

  return (callsIn.get(undefined) ?? []).map(recordCall);
}
