import { timedOut } from '@/lib/diagnosis/culprit/timers';
import type { Diagnosis, SpanNode } from '@/lib/diagnosis/diagnosis';
import { answerOf, durationOf, neverSent, roundedMs, slackOf } from '@/lib/diagnosis/tree/node';
import type { ResilienceEvent } from '@/lib/resilience/event';
import { orderAmong } from './call-order';
import { sameLimit } from './limits';
import type { CallObservation, LimitScope } from './observation';
import type { PeerNames } from './peer-names';
import { endedByOuterTimer, isWrite, outerTries, PROPAGATION_US, tracedCalls, type Try } from './traced-calls';

type CallFact = Pick<CallObservation, 'kind' | 'ms' | 'scope' | 'succeeded' | 'write' | 'order'>;

const statedLimitMs = (node: SpanNode): number => node.span.limitMs || (answerOf(node)?.span.limitMs ?? 0);

/** A limit that is shorter than one further out, but ends with it, is only what was left of that one. */
function passesOnDeadline(call: Try, ms: number): boolean {
  return outerTries(call).some((outer) => {
    const outerMs = statedLimitMs(outer);
    const apartUs = call.node.startUs + ms * 1000 - (outer.startUs + outerMs * 1000);
    return ms < outerMs && Math.abs(apartUs) <= PROPAGATION_US + slackOf(outer);
  });
}

const declaredBy = ({ durationMs, scope = 'attempt' }: ResilienceEvent): CallFact => ({
  kind: 'declared',
  ms: durationMs!,
  scope,
});

function cutOf(call: Try, { verdict: { firedBy } }: Diagnosis): CallFact | undefined {
  const { node, around } = call;
  const { span } = node;
  // These timers limit the gap between two reads or writes, so the call's length says nothing of them.
  if (span.untimed || span.phase === 'body' || span.phase === 'send') return undefined;
  const firedHere = firedBy?.spanId === span.spanId;
  const ms = roundedMs(durationOf(node));
  if (firedHere && firedBy.phase === 'deadline' && firedBy.afterMs > ms && !sameLimit(firedBy.afterMs, ms))
    return { kind: 'cut', ms: firedBy.afterMs, scope: 'total' };
  if (firedHere || timedOut(node))
    return { kind: endedByOuterTimer(call) ? 'inherited' : 'cut', ms, scope: neverSent(span) ? 'connect' : 'attempt' };

  const handler = around.find((above) => above.span.spanId === firedBy?.spanId);
  const wasWaiting = handler && node.startUs < handler.endUs && node.endUs >= handler.endUs - slackOf(handler);
  return wasWaiting ? { kind: 'cut', ms: firedBy!.afterMs, scope: 'total' } : undefined;
}

function declarationsOf(call: Try): CallFact[] {
  const { node, around, outer } = call;
  const ms = statedLimitMs(node);
  const scope: LimitScope = node.span.failure === 'timeout' && neverSent(node.span) ? 'connect' : 'attempt';
  // A served span's limit is its caller's, and a log line's is repeated on the try that it cut off.
  const enclosing = around.filter(
    ({ span }) => span.limitMs && span.origin !== 'log' && !(outer && span.kind === 'server'),
  );
  return [
    ...(ms ? [{ kind: passesOnDeadline(call, ms) ? 'inherited' : 'declared', ms, scope } as const] : []),
    ...enclosing.map(({ span }) => ({ kind: 'declared', ms: span.limitMs, scope: 'total' }) as const),
  ];
}

/** What one diagnosed trace shows of its calls and their time limits. */
export function observeCalls(
  diagnosis: Diagnosis,
  events: readonly ResilienceEvent[],
  names: PeerNames,
): CallObservation[] {
  const request = diagnosis.tree.roots[0]!;
  const requestOk = diagnosis.verdict.outcome === 'ok';

  function observe(call: Try, order: CallFact['order'], wasRetried: boolean): CallObservation[] {
    const { node, path, timeoutEvents } = call;
    const { traceId, spanId, peer, operation, instance, environment, origin, startUs, failure, untimed } = node.span;
    const seen = {
      traceId,
      spanId,
      path,
      peer,
      operation,
      instance,
      environment,
      route: request.span.route,
      timeMs: Math.floor(startUs / 1000),
      byGateway: origin !== 'sdk',
      offsetMs: roundedMs(Math.max(0, node.startUs - request.startUs)),
    };
    const length = { ms: roundedMs(durationOf(node)), scope: 'attempt' } as const;
    const write = isWrite(node.span);
    const made: CallFact = {
      kind: 'call',
      ...length,
      write,
      order,
      succeeded: requestOk && failure === 'none' && !untimed,
    };
    const ended = timeoutEvents.length ? timeoutEvents.map(declaredBy) : (cutOf(call, diagnosis) ?? []);
    const retried: CallFact[] =
      write && wasRetried ? [{ kind: neverSent(node.span) ? 'safe-retry' : 'unsafe-retry', ...length }] : [];
    return [made, ended, declarationsOf(call), retried].flat().map((fact) => ({ ...seen, ...fact }));
  }

  return [...tracedCalls(diagnosis, events, names)].flatMap(([outer, siblings]) => {
    const orders = orderAmong(siblings, outer?.node ?? request, requestOk);
    return siblings.flatMap((tries) =>
      tries.flatMap((each, i) => observe(each, orders.get(each.path.at(-1)!), i < tries.length - 1)),
    );
  });
}
