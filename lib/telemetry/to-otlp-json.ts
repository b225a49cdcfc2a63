import { groupBy } from '../collections';
import { SPAN_KINDS, SPAN_STATUSES, type Attributes, type AttributeValue, type RawSpan } from './span';

function anyValue(value: AttributeValue): object {
  if (value === null) return {};
  if (typeof value === 'string') return { stringValue: value };
  if (typeof value === 'boolean') return { boolValue: value };
  if (typeof value === 'number')
    return Number.isSafeInteger(value) ? { intValue: String(value) } : { doubleValue: value };
  return Array.isArray(value)
    ? { arrayValue: { values: value.map(anyValue) } }
    : { kvlistValue: { values: keyValues(value) } };
}

const keyValues = (attributes: Attributes): object[] =>
  Object.entries(attributes).map(([key, value]) => ({ key, value: anyValue(value) }));

const nanos = (us: number): string => `${Math.round(us)}000`;

const otlpSpan = (span: RawSpan) => ({
  traceId: span.traceId,
  spanId: span.spanId,
  parentSpanId: span.parentSpanId || undefined,
  traceState: span.traceState || undefined,
  name: span.name,
  kind: SPAN_KINDS.indexOf(span.kind),
  startTimeUnixNano: nanos(span.startUs),
  endTimeUnixNano: nanos(span.startUs + span.durationUs),
  attributes: keyValues(span.attributes),
  events: span.events.map(({ timeUs, name, attributes }) => ({
    timeUnixNano: nanos(timeUs),
    name,
    attributes: keyValues(attributes),
  })),
  links: span.links.map((link) => ({ ...link, attributes: keyValues(link.attributes) })),
  status: { code: SPAN_STATUSES.indexOf(span.status), message: span.statusMessage || undefined },
});

/** The body of an OTLP/JSON trace export. */
export function toOtlpJson(spans: readonly RawSpan[]): object {
  return {
    resourceSpans: [...groupBy(spans, (span) => JSON.stringify(span.resource)).values()].map((ofResource) => ({
      resource: { attributes: keyValues(ofResource[0]!.resource) },
      scopeSpans: [...groupBy(ofResource, (span) => span.scope)].map(([name, ofScope]) => ({
        scope: { name },
        spans: ofScope.map(otlpSpan),
      })),
    })),
  };
}
