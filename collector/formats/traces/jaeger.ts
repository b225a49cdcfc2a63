import { reject, type Decoded } from '@/collector/otlp/envelope';
import { interpretSpan } from '@/lib/telemetry/interpret';
import type { Attributes, Span, SpanEvent } from '@/lib/telemetry/span';
import { arrayOf, objectOf, type JsonObject } from '../parsing/json';
import { loggedNumber, loggedText } from '../parsing/logged-values';
import { attributesOfTags, factsOfTags, foreignId, kindOf } from './foreign-span';

const tagsOf = (tags: unknown): Attributes =>
  attributesOfTags(
    arrayOf(tags)
      .map(objectOf)
      .map((tag) => [loggedText(tag.key), tag.value]),
  );

const resourceOf = (process: unknown): Attributes => ({
  ...tagsOf(objectOf(process).tags),
  'service.name': loggedText(objectOf(process).serviceName),
});

function eventOf(log: JsonObject, startUs: number): SpanEvent {
  const { event, ...attributes } = tagsOf(log.fields);
  const name =
    loggedText(event) || ('exception.type' in attributes ? 'exception' : loggedText(attributes.message) || 'log');
  return { timeUs: Math.round(loggedNumber(log.timestamp) ?? startUs), name, attributes };
}

export const isJaegerTrace = (item: JsonObject): boolean =>
  Array.isArray(item.spans) && ('processes' in item || 'traceID' in item);

/** One trace as Jaeger's UI downloads it and its query API returns it. */
export function readJaegerTrace(trace: JsonObject): Decoded<Span> {
  const decoded: Decoded<Span> = { items: [], rejected: 0, errors: [] };
  const resources = new Map(
    Object.entries(objectOf(trace.processes)).map(([id, process]) => [id, resourceOf(process)]),
  );
  for (const span of arrayOf(trace.spans).map(objectOf)) {
    const traceId = foreignId(span.traceID ?? trace.traceID, 32);
    const spanId = foreignId(span.spanID, 16);
    const startUs = loggedNumber(span.startTime);
    if (!traceId || !spanId || startUs === null) {
      reject(decoded, 'a Jaeger span lacks its traceID, spanID or startTime');
      continue;
    }
    const references = arrayOf(span.references)
      .map(objectOf)
      .map((reference) => ({
        isChild: reference.refType !== 'FOLLOWS_FROM',
        traceId: foreignId(reference.traceID, 32) || traceId,
        spanId: foreignId(reference.spanID, 16),
      }));
    const inTrace = references.filter((reference) => reference.traceId === traceId);
    const parent = inTrace.find((reference) => reference.isChild) ?? inTrace[0];
    const { 'span.kind': kind, ...attributes } = tagsOf(span.tags);
    decoded.items.push(
      interpretSpan({
        traceId,
        spanId,
        parentSpanId: parent?.spanId ?? foreignId(span.parentSpanID, 16),
        name: loggedText(span.operationName),
        kind: kindOf(kind),
        startUs: Math.round(startUs),
        durationUs: Math.round(loggedNumber(span.duration) ?? 0),
        ...factsOfTags(attributes),
        attributes,
        events: arrayOf(span.logs).map((log) => eventOf(objectOf(log), startUs)),
        links: references
          .filter((reference) => reference !== parent)
          .map((link) => ({ traceId: link.traceId, spanId: link.spanId, attributes: {} })),
        resource: resources.get(loggedText(span.processID)) ?? resourceOf(span.process),
      }),
    );
  }
  return decoded;
}
