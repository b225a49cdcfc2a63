import { BadRequestError } from '@/collector/receivers/refusal';
import { SPAN_KINDS, SPAN_STATUSES, type RawSpan } from '@/lib/telemetry/span';
import { readEnvelope, type Decoded, type Origin, type ReadOptions } from './envelope';
import { attributesOf, enumOf, idOf, isMessage, listOf, microsOf, optionalIdOf, textOf, type Message } from './values';

function readSpan(span: Message, { resource, scope }: Origin, tolerant?: boolean): RawSpan {
  const traceId = idOf(span.traceId, 32, 'traceId', tolerant);
  const spanId = idOf(span.spanId, 16, 'spanId', tolerant);
  const startUs = microsOf(span.startTimeUnixNano, 'startTimeUnixNano');
  if (!traceId) throw new BadRequestError('traceId is missing or all zeros');
  if (!spanId) throw new BadRequestError('spanId is missing or all zeros');
  if (!startUs) throw new BadRequestError('startTimeUnixNano is missing');
  const status = isMessage(span.status) ? span.status : {};
  return {
    traceId,
    spanId,
    parentSpanId: idOf(span.parentSpanId, 16, 'parentSpanId', tolerant),
    name: textOf(span.name),
    kind: SPAN_KINDS[enumOf(span.kind, SPAN_KINDS)] ?? 'unspecified',
    startUs,
    // A clock that steps back can end a span before its start.
    durationUs: Math.max(0, microsOf(span.endTimeUnixNano, 'endTimeUnixNano') - startUs),
    status: SPAN_STATUSES[enumOf(status.code, SPAN_STATUSES)] ?? 'unset',
    statusMessage: textOf(status.message),
    traceState: textOf(span.traceState),
    scope,
    attributes: attributesOf(span.attributes),
    events: listOf(span.events, 'events')
      .filter(isMessage)
      .map((event) => ({
        timeUs: microsOf(event.timeUnixNano, 'timeUnixNano') || startUs,
        name: textOf(event.name),
        attributes: attributesOf(event.attributes),
      })),
    links: listOf(span.links, 'links')
      .filter(isMessage)
      .map((link) => ({
        traceId: optionalIdOf(link.traceId, 32, tolerant),
        spanId: optionalIdOf(link.spanId, 16, tolerant),
        attributes: attributesOf(link.attributes),
      })),
    resource,
  };
}

export function readTraces(document: unknown, options: ReadOptions = {}): Decoded<RawSpan> {
  return readEnvelope<RawSpan>(document, 'Spans', options, (span, origin, { items }) => {
    items.push(readSpan(span, origin, options.tolerant));
  });
}
