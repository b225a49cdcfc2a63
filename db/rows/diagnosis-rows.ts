import type { Diagnosis } from '@/lib/diagnosis/diagnosis';
import type { Verdict } from '@/lib/diagnosis/verdict';
import type { ResilienceEvent } from '@/lib/resilience/event';
import { recoveriesBeneath } from '@/lib/rollups/recoveries';
import { isServed } from '@/lib/rollups/served';
import { spanOutcome } from '@/lib/telemetry/outcome';
import { NO_PLACE, timeoutPlaceOf } from '@/lib/incidents/timeout-place';
import { givenUpAt } from '@/lib/rollups/given-up';
import { escapedId, type RowWriter } from './row-writer';
import { storedDurationUs } from './span-row';
import type { SignedTable, SignedRow } from '../writes/revise-signed-rows';

export const SPAN_VERDICTS: SignedTable = {
  table: 'judgements',
  columns: `
    side service start_us trace_id span_id origin route peer duration_us untimed weight reported_outcome outcome phase
    culprit_service culprit_caller culprit_cause culprit_operation culprit_span_id retries fallbacks
    placed instance address culprit_instance caller_instance given_up`
    .trim()
    .split(/\s+/),
};

export function spanVerdictRows(diagnosis: Diagnosis, events: ResilienceEvent[]): SignedRow[] {
  const { verdict, tree } = diagnosis;
  const corrections = new Map(diagnosis.corrections.map((correction) => [correction.span, correction]));
  const beneath = recoveriesBeneath(diagnosis, events);
  const givenUp = givenUpAt(diagnosis);
  const nodes = new Map(tree.nodes.map((node) => [node.span.spanId, node]));

  return tree.nodes.flatMap((node) => {
    const span = node.reported;
    const correction = corrections.get(span);
    const reported = spanOutcome(span);
    const outcome = correction?.outcome ?? reported;
    const retries = Math.round(beneath.retries.get(node) ?? 0);
    const fallbacks = Math.round(beneath.fallbacks.get(node) ?? 0);
    const failed = outcome !== 'ok' || reported !== 'ok';
    const sides = [
      isServed(span) && (failed || retries || fallbacks) && 'server',
      span.kind === 'client' && failed && 'client',
    ];

    return sides.flatMap((side) => {
      if (!side) return [];
      const culprit = correction?.culprit;
      const timedOut = side === 'server' && outcome === 'timeout';
      const place = timedOut ? timeoutPlaceOf(node, nodes.get(culprit?.spanId ?? ''), culprit?.service) : NO_PLACE;
      const running = timedOut ? givenUp.get(span) : undefined;
      return {
        side,
        service: span.service,
        start_us: Math.round(span.startUs),
        trace_id: span.traceId,
        span_id: span.spanId,
        origin: span.origin,
        route: side === 'server' ? span.route : '',
        peer: side === 'client' ? span.peer : '',
        duration_us: storedDurationUs(span),
        untimed: span.untimed,
        weight: span.weight,
        reported_outcome: reported,
        outcome,
        phase: timedOut ? (verdict.firedBy?.phase ?? span.phase) : span.phase,
        culprit_service: culprit?.service ?? '',
        culprit_caller: culprit?.caller ?? '',
        culprit_cause: culprit?.cause ?? '',
        culprit_operation: culprit?.operation ?? '',
        culprit_span_id: culprit?.spanId ?? '',
        retries,
        fallbacks,
        placed: true,
        instance: span.instance,
        address: side === 'client' ? span.address : place.address,
        culprit_instance: place.instance,
        caller_instance: place.callerInstance,
        given_up: running?.length ? JSON.stringify(running) : '',
      };
    });
  });
}

export const RETRIED_CALLS: SignedTable = {
  table: 'retried_calls',
  columns:
    'start_us trace_id span_id caller callee peer service route attempts rescued amplification backoffs_ms weight'.split(
      ' ',
    ),
};

export function retriedCallRows({ verdict, retries }: Diagnosis): SignedRow[] {
  return retries.map(({ caller, callee, attempts, rescued, amplification, backoffsMs }) => {
    const { span } = attempts[0]!;
    return {
      start_us: Math.round(span.startUs),
      trace_id: span.traceId,
      span_id: span.spanId,
      caller,
      callee,
      peer: span.peer,
      service: verdict.request.service,
      route: verdict.request.route,
      attempts: attempts.length,
      rescued,
      amplification,
      backoffs_ms: backoffsMs,
      weight: span.weight,
    };
  });
}

/** In the order in which `writeVerdict` writes them. */
export const VERDICT_COLUMNS = ['trace_id', 'trace_ids', 'verdict'];

export function writeVerdict(row: RowWriter, verdict: Verdict, traceIds: string[]): void {
  const ids = `[${traceIds.map((id) => `'${escapedId(id, 16)}'`).join()}]`;
  row.id(verdict.traceId, 16).escaped(ids).text(JSON.stringify(verdict)).endRow();
}
