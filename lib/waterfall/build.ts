import type { Diagnosis, SpanNode } from '../diagnosis/diagnosis';
import { clockShiftOf } from '../diagnosis/tree/node';
import { formatDuration } from '../format';
import type { ResilienceEvent } from '../resilience/event';
import { FLAG, type EventMark, type SpanLabel, type Waterfall } from './waterfall';

/** `fallback (cache): supplier-stock`, `breaker open: charge`. */
export function describeEvent(event: ResilienceEvent): string {
  const what = event.kind === 'breaker-transition' ? `breaker ${event.state}` : event.kind.replaceAll('-', ' ');
  const details = [
    event.fallbackKind !== 'unknown' && event.fallbackKind,
    event.attempt && `try ${event.attempt}`,
    event.durationMs && formatDuration(event.durationMs),
    event.failed && 'failed',
    event.injected && 'injected',
  ].filter(Boolean);
  return `${what}${details.length ? ` (${details.join(', ')})` : ''}${event.policy && `: ${event.policy}`}`;
}

function labelFor({ span, orphan }: SpanNode): SpanLabel {
  const { traceId, service, operation, kind, route, peer, origin, failure, httpStatus, fallback, untimed } = span;
  return { traceId, service, operation, kind, route, peer, origin, failure, httpStatus, fallback, untimed, orphan };
}

function isSame(a: SpanLabel, b: SpanLabel): boolean {
  for (const field in a) if (a[field as keyof SpanLabel] !== b[field as keyof SpanLabel]) return false;
  return true;
}

function internLabels(nodes: SpanNode[]): Pick<Waterfall, 'labels' | 'labelOf'> {
  const labels: SpanLabel[] = [];
  const known = new Map<string, number>();
  // Most spans look like the last one of their operation, and comparing with that is cheaper than making a key.
  const lastOf = new Map<string, number>();
  const labelOf = nodes.map((node) => {
    const label = labelFor(node);
    const last = lastOf.get(label.operation);
    if (last !== undefined && isSame(label, labels[last]!)) return last;
    const key = Object.values(label).join('\0');
    if (!known.has(key)) known.set(key, labels.push(label) - 1);
    lastOf.set(label.operation, known.get(key)!);
    return known.get(key)!;
  });
  return { labels, labelOf };
}

/**
 * Tells which spans work in vain once the timer has fired. Those above the timer still have to answer their callers;
 * and if the request succeeded after all, so did everything beside it.
 */
function lateTest({ verdict, tree: { nodes } }: Diagnosis, fired: number | undefined): (span: number) => boolean {
  if (fired === undefined) return (span) => span > 0;
  const above = new Set<SpanNode>();
  for (let node: SpanNode | null = nodes[fired]!; node; node = node.parent) above.add(node);
  if (verdict.outcome !== 'degraded') return (span) => !above.has(nodes[span]!);
  let end = fired + 1;
  while (end < nodes.length && nodes[end]!.depth > nodes[fired]!.depth) end++;
  return (span) => span > fired && span < end;
}

/** A try with no span of its own is drawn as the callee's span. */
const idOfTry = (attempt: SpanNode): string => (attempt.inferred ? attempt.children[0]! : attempt).span.spanId;

export function buildWaterfall(diagnosis: Diagnosis, events: readonly ResilienceEvent[]): Waterfall {
  const { verdict, tree, waitingPath, culpritSpanIds } = diagnosis;
  // With no duration, there is no telling when the time ran out.
  const deadlineUs = verdict.request.durationMs === null ? null : diagnosis.deadlineUs;
  const { nodes } = tree;
  const ids = nodes.map(({ span }) => span.spanId);
  const numberOf = new Map<string | undefined, number>();
  const named = new Set([
    verdict.firedBy?.spanId,
    verdict.culprit?.spanId,
    ...events.map(({ spanId }) => spanId),
    ...diagnosis.retries.flatMap(({ attempts }) => attempts.map(idOfTry)),
  ]);
  ids.forEach((id, span) => named.has(id) && numberOf.set(id, span));
  const originUs = nodes.reduce((least, node) => Math.min(least, node.startUs), Infinity);
  const endUs = nodes.reduce((most, node) => Math.max(most, node.endUs), deadlineUs ?? originUs);
  const isLate = lateTest(diagnosis, numberOf.get(verdict.firedBy?.spanId));

  const marks: Record<number, EventMark[]> = {};
  for (const event of events) {
    const span = numberOf.get(event.spanId) ?? 0;
    const atUs = event.timeUs + clockShiftOf(nodes[span]!) - originUs;
    (marks[span] ??= []).push({ atUs, kind: event.kind, text: describeEvent(event) });
  }

  return {
    ids,
    depths: nodes.map((node) => node.depth),
    startsUs: nodes.map((node) => Math.round(node.startUs - originUs)),
    durationsUs: nodes.map((node) => Math.round(node.endUs - node.bodyUs - node.startUs)),
    flags: ids.map(
      (id, span) =>
        (waitingPath.has(id) ? FLAG.waiting : 0) |
        (culpritSpanIds.has(id) || id === verdict.culprit?.spanId ? FLAG.culprit : 0) |
        (deadlineUs !== null && nodes[span]!.endUs > deadlineUs && isLate(span) ? FLAG.late : 0),
    ),
    ...internLabels(nodes),
    usual: {},
    events: marks,
    retries: diagnosis.retries.map(({ attempts, callee, rescued, amplification, backoffsMs }) => ({
      attempts: attempts.map((attempt) => numberOf.get(idOfTry(attempt))!),
      callee,
      rescued,
      amplification,
      backoffsMs,
    })),
    totalUs: Math.max(1, endUs - originUs),
    deadlineUs: deadlineUs === null ? null : deadlineUs - originUs,
    culprit: numberOf.get(verdict.culprit?.spanId) ?? null,
    culpritName: verdict.culprit?.service ?? '',
  };
}
