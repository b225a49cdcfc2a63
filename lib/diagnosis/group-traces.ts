import { distinctEvents } from '@/lib/resilience/same-event';
import { traceIdOfRequestId } from '@/lib/telemetry/ids';
import type { Span } from '@/lib/telemetry/span';
import type { Telemetry } from '@/lib/telemetry/telemetry';

/** For log lines that had only a request id: the trace in which other spans carry that id. */
export function tracesByStandInId(spans: Pick<Span, 'requestId' | 'traceId'>[]): Map<string, string> {
  const traces = new Map<string, string>();
  for (const { requestId, traceId } of spans) {
    const standIn = requestId && traceIdOfRequestId(requestId);
    if (!standIn || standIn === traceId) continue;
    const known = traces.get(standIn);
    if (known === undefined || traceId < known) traces.set(standIn, traceId);
  }
  return traces;
}

/** Splits telemetry into traces, joining log lines to theirs by request id. Records with no span to join are left out. */
export function groupByTrace({
  spans,
  logs = [],
  events = [],
}: Pick<Telemetry, 'spans'> & Partial<Telemetry>): Telemetry[] {
  const joined = tracesByStandInId(spans);
  const traces = new Map<string, Telemetry>();
  for (const span of spans) {
    const traceId = (span.origin === 'log' && joined.get(span.traceId)) || span.traceId;
    let trace = traces.get(traceId);
    if (!trace) traces.set(traceId, (trace = { spans: [], logs: [], events: [] }));
    trace.spans.push(traceId === span.traceId ? span : { ...span, traceId });
  }
  const traceOf = (id: string) => traces.get(id) ?? traces.get(joined.get(id) ?? '');
  for (const log of logs) traceOf(log.traceId)?.logs.push(log);
  for (const event of events) traceOf(event.traceId)?.events.push(event);
  for (const trace of traces.values()) trace.events = distinctEvents(trace.events);
  return [...traces.values()];
}
