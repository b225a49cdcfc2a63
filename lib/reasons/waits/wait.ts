import { maxBy } from '../../collections';
import type { Diagnosis, SpanNode } from '../../diagnosis/diagnosis';
import { answerOf, clockShiftOf, isCall, isRemote, neverSent } from '../../diagnosis/tree/node';
import type { Culprit } from '../../diagnosis/verdict';
import type { Span } from '../../telemetry/span';
import { lengthOf, type Interval } from '../statistics';
import { isAcquire, ownGapsOf, transitOf, type Activity, type Call, type Request } from './activity';

/**
 * Where a request was stuck.
 *
 *   caller  ├──────────────── call ─────────────────┤
 *   callee   before-start ├─┤ own ├─ call ─┤ after-end
 *
 * - `acquire`: it is known to have waited for a connection or a permit.
 * - `call`: in a call whose callee shows no span.
 * - `no-connection`: in a call that never reached its callee.
 * - `many-calls`: nowhere for long, but in a great many calls.
 */
export type WaitKind = 'own' | 'before-start' | 'after-end' | 'acquire' | 'call' | 'no-connection' | 'many-calls';

/** A wait as one instance saw it. */
export interface Place extends Interval {
  request: Request;
}

export interface Wait {
  kind: WaitKind;
  diagnosis: Diagnosis;
  culprit: Culprit;
  durationUs: number;
  /** On the instance that was waiting. Absent if that is known only from a gateway's log. */
  waiter?: Place;
  /** For `before-start`: on the instance that had not yet started on the request. */
  receiver?: Place;
  /** The call that it was in, or the one that it made straight after. */
  call?: Call;
}

/** Shorter than this, the rounding of clocks and the scheduler's own delays are as large as the wait. */
const SHORTEST_WAIT_US = 100_000;
/** A call follows straight after a wait if it begins within this share of the wait's length. */
const STRAIGHT_AFTER_SHARE = 0.1;

type Piece = Pick<Wait, 'kind' | 'durationUs' | 'waiter' | 'receiver' | 'call'>;

const callOf = (request: Request | undefined, span: Span) => request?.calls.find((call) => call.span === span);

/** For an attempt in a gateway's log: the gateway's own span of it, if it sends spans too. */
function tracedTwinOf({ span, parent, startUs }: SpanNode): SpanNode | undefined {
  if (span.origin !== 'log' || !parent) return undefined;
  const calls = parent.children.flatMap(({ twin, children }) => (twin ? children : []));
  const alike = calls.filter((call) => call.span.kind === 'client' && call.span.address === span.address);
  return maxBy(alike, (call) => -Math.abs(call.startUs - startUs));
}

function piecesOfCall(node: SpanNode, activity: Activity): Piece[] {
  const { span } = tracedTwinOf(node) ?? node;
  const request = activity.requestOf(span);
  const call = callOf(request, span);
  const placeOf = (fromUs: number, toUs: number) => request && { request, fromUs, toUs };
  const [fromUs, toUs] = [span.startUs, span.startUs + span.durationUs];
  const answer = answerOf(node);
  const answering = answer && activity.requestOf(answer.span);
  if (!answer || !answering) {
    const kind = isAcquire(span) ? 'acquire' : neverSent(span) ? 'no-connection' : 'call';
    return [{ kind, durationUs: span.durationUs, waiter: placeOf(fromUs, toUs), call }];
  }

  const { beforeStartUs, afterEndUs } = transitOf(node, answer);
  const receiver = { request: answering, fromUs: answering.fromUs - beforeStartUs, toUs: answering.fromUs };
  // A caller that had given up would not have sent the request, so the wait was not on its side.
  const waiter = beforeStartUs <= span.durationUs ? placeOf(fromUs, fromUs + beforeStartUs) : undefined;
  return [
    { kind: 'before-start', durationUs: beforeStartUs, waiter, receiver, call },
    { kind: 'after-end', durationUs: afterEndUs, waiter: placeOf(toUs - afterEndUs, toUs), call },
  ];
}

function piecesOfRequest(node: SpanNode, { deadlineUs }: Diagnosis, activity: Activity): Piece[] {
  const request = activity.requestOf(node.span);
  if (!request) return [];
  const gaveUpUs = (deadlineUs ?? Infinity) - clockShiftOf(node);
  const longest = maxBy(
    ownGapsOf(request).filter(({ fromUs }) => fromUs < gaveUpUs),
    lengthOf,
  );
  if (!longest) return [];
  const call = request.calls.find(({ fromUs }) => fromUs >= longest.toUs);
  const isNext = call && call.fromUs - longest.toUs < STRAIGHT_AFTER_SHARE * lengthOf(longest);
  return [
    { kind: 'own', durationUs: lengthOf(longest), waiter: { request, ...longest }, call: isNext ? call : undefined },
  ];
}

function piecesOfHop(node: SpanNode, diagnosis: Diagnosis, activity: Activity): Piece[] {
  if (isCall(node)) {
    const answer = answerOf(node);
    return [...piecesOfCall(node, activity), ...(answer ? piecesOfRequest(answer, diagnosis, activity) : [])];
  }
  const isAnswer = node.parent && isRemote(node) && answerOf(node.parent) === node;
  return [...piecesOfRequest(node, diagnosis, activity), ...(isAnswer ? piecesOfCall(node.parent!, activity) : [])];
}

/** The longest single wait in the hop that a verdict blames. Null if the request did not fail by waiting. */
export function waitOf(diagnosis: Diagnosis, activity: Activity): Wait | null {
  const { culprit, outcome } = diagnosis.verdict;
  const node = culprit && diagnosis.tree.nodes.find(({ span }) => span.spanId === culprit.spanId);
  if (!node || (culprit.cause === 'failed' && outcome !== 'timeout')) return null;
  const longest = maxBy(piecesOfHop(node, diagnosis, activity), ({ durationUs }) => durationUs);
  if (!longest) return null;
  if (culprit.cause === 'many-calls') {
    return { ...longest, kind: 'many-calls', durationUs: culprit.ms * 1000, diagnosis, culprit };
  }
  const kind = culprit.cause === 'queue' && longest.kind === 'own' ? 'acquire' : longest.kind;
  return longest.durationUs < SHORTEST_WAIT_US ? null : { ...longest, kind, diagnosis, culprit };
}
