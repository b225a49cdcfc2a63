import { textOf } from '@/lib/telemetry/attributes';
import { derivedId } from '@/lib/telemetry/ids';
import type { Attributes, Span, SpanEvent } from '@/lib/telemetry/span';
import type { Telemetry } from '@/lib/telemetry/telemetry';
import { attemptSpanId, ERROR_LOG_ONLY, LINE_ID, LOG_ID } from '../to-spans';

// A line's id comes from its text, so identical lines in two hosts' logs arrive with the same id. The first log to
// bring an id keeps it, and the line of any other log gets a new id that comes from the old one and that log's id.
// A line whose log is not known, such as one that was posted by itself, is the same as every identical line.

/** By the id of a line, the id of the log that brought it first; empty if that is not known. */
export type LineOwners = Map<string, string>;

const NO_SPANS: Span[] = [];

export const isLoggedRequest = ({ origin, kind }: Span): boolean => origin === 'log' && kind === 'server';

export const errorLineIdOf = ({ attributes }: SpanEvent): string => textOf(attributes[LINE_ID]);

function withNewId(server: Span, attempts: Span[], lineId: string): [Span, ...Span[]] {
  const spanId = lineId.slice(16);
  // A line without a trace context has its own id as its trace id.
  const traceId = server.traceId.endsWith(server.spanId) ? lineId : server.traceId;
  return [
    { ...server, traceId, spanId },
    ...attempts.map((span, index) => ({
      ...span,
      traceId,
      spanId: attemptSpanId(spanId, index),
      parentSpanId: spanId,
    })),
  ];
}

/** A request's attempts follow its server span. Its id cannot identify them: two logs may have brought the same. */
function attemptsAfter(spans: Span[], at: number): Span[] {
  let end = at + 1;
  while (spans[end]?.kind === 'client' && spans[end]!.parentSpanId === spans[at]!.spanId) end++;
  return end > at + 1 ? spans.slice(at + 1, end) : NO_SPANS;
}

/**
 * Gives new ids to the lines whose ids belong to another log, and adds the others to `owners`. It does not change
 * `telemetry`. `duplicateLines` counts the lines that were known already and kept their ids.
 */
export function separateLogs(
  telemetry: Telemetry,
  owners: LineOwners,
): { telemetry: Telemetry; duplicateLines: number } {
  let duplicateLines = 0;
  function newIdOf(id: string, attributes: Attributes): string | null {
    const [owner, logId] = [owners.get(id), textOf(attributes[LOG_ID])];
    if (owner && logId && owner !== logId) return derivedId(`${id} ${logId}`);
    if (owner === undefined) owners.set(id, logId);
    else duplicateLines++;
    return null;
  }
  function separateErrorLine(event: SpanEvent): SpanEvent {
    const newId = newIdOf(errorLineIdOf(event), event.attributes);
    return newId ? { ...event, attributes: { ...event.attributes, [LINE_ID]: newId } } : event;
  }

  const spans = [...telemetry.spans];
  /** By the old span id. */
  const renamed = new Map<string, Span[]>();
  telemetry.spans.forEach((server, at) => {
    if (!isLoggedRequest(server)) return;
    const events = server.events.length > 0 ? server.events.map(separateErrorLine) : server.events;
    if (events.some((event, i) => event !== server.events[i])) spans[at] = { ...server, events };
    // A request without an access line has the id of its first error line.
    const newId =
      ERROR_LOG_ONLY in server.attributes
        ? events[0] !== server.events[0] && errorLineIdOf(events[0]!)
        : newIdOf(server.spanId, server.attributes);
    if (!newId) return;
    const request = withNewId(spans[at]!, attemptsAfter(telemetry.spans, at), newId);
    request.forEach((span, i) => (spans[at + i] = span));
    if (!renamed.get(server.spanId)?.push(request[0])) renamed.set(server.spanId, [request[0]]);
  });

  // A request has at most one resilience event, and those of identical lines are identical too.
  const events = telemetry.events.map((event) => {
    const request = renamed.get(event.spanId)?.pop();
    return request ? { ...event, traceId: request.traceId, spanId: request.spanId } : event;
  });
  return { telemetry: { ...telemetry, spans, events }, duplicateLines };
}
