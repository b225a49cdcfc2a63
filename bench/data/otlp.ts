import protobuf from 'protobufjs';
import { groupBy } from '@/lib/collections';
import { SPAN_KINDS, SPAN_STATUSES, type Attributes, type RawSpan } from '@/lib/telemetry/span';
import { ProtobufWriter } from './protobuf-writer';

const keyValues = (attributes: Attributes) =>
  Object.entries(attributes).map(([key, value]) => ({
    key,
    value:
      typeof value === 'string'
        ? { stringValue: value }
        : typeof value === 'number'
          ? { intValue: value }
          : { boolValue: value },
  }));

export function toJson(spans: RawSpan[]): Buffer {
  const spanOf = (span: RawSpan) => ({
    traceId: span.traceId,
    spanId: span.spanId,
    parentSpanId: span.parentSpanId || undefined,
    name: span.name,
    kind: SPAN_KINDS.indexOf(span.kind),
    startTimeUnixNano: `${span.startUs}000`,
    endTimeUnixNano: `${span.startUs + span.durationUs}000`,
    attributes: keyValues(span.attributes),
    status: { code: SPAN_STATUSES.indexOf(span.status), message: span.statusMessage || undefined },
  });
  const resourceSpans = [...groupBy(spans, (span) => span.resource)].map(([resource, own]) => ({
    resource: { attributes: keyValues(resource) },
    scopeSpans: [...groupBy(own, (span) => span.scope)].map(([name, scoped]) => ({
      scope: { name },
      spans: scoped.map(spanOf),
    })),
  }));
  return Buffer.from(JSON.stringify({ resourceSpans }));
}

function writeAttributes(out: ProtobufWriter, field: number, attributes: Attributes): void {
  for (const key in attributes) {
    const value = attributes[key];
    out.begin(field).text(1, key).begin(2);
    if (typeof value === 'string') out.text(1, value);
    else out.integer(typeof value === 'number' ? 3 : 2, Number(value));
    out.end().end();
  }
}

function writeSpan(out: ProtobufWriter, span: RawSpan): void {
  out.begin(2).text(1, span.traceId, 'hex').text(2, span.spanId, 'hex');
  if (span.parentSpanId) out.text(4, span.parentSpanId, 'hex');
  out.text(5, span.name).integer(6, SPAN_KINDS.indexOf(span.kind));
  out.fixed64(7, BigInt(span.startUs) * 1000n).fixed64(8, BigInt(span.startUs + span.durationUs) * 1000n);
  writeAttributes(out, 9, span.attributes);
  out.begin(15);
  if (span.statusMessage) out.text(2, span.statusMessage);
  out.integer(3, SPAN_STATUSES.indexOf(span.status)).end().end();
}

/** The field numbers are those of collector/otlp/schema.ts. */
export function toProtobuf(spans: RawSpan[]): Buffer {
  const out = new ProtobufWriter();
  for (const [resource, own] of groupBy(spans, (span) => span.resource)) {
    writeAttributes(out.begin(1).begin(1), 1, resource);
    out.end();
    for (const [name, scoped] of groupBy(own, (span) => span.scope)) {
      out.begin(2).begin(1).text(1, name).end();
      for (const span of scoped) writeSpan(out, span);
      out.end();
    }
    out.end();
  }
  return out.finish();
}

/** The fields that lead from a request down to a span. */
const PATH_TO_SPAN = [1, 2, 2];

/** Gives a function that copies an encoded request with other ids and later times: new data, at almost no cost. */
export function reissuer(body: Buffer): (salt: number, laterMs: number) => Buffer {
  const ids: number[] = [];
  const times: number[] = [];
  const reader = protobuf.Reader.create(body);
  (function walk(end: number, depth: number): void {
    while (reader.pos < end) {
      const tag = reader.uint32();
      const field = tag >>> 3;
      if (field === PATH_TO_SPAN[depth]) {
        walk(reader.uint32() + reader.pos, depth + 1);
        continue;
      }
      if (depth === PATH_TO_SPAN.length && [1, 2, 4].includes(field)) ids.push(reader.pos + 1);
      if (depth === PATH_TO_SPAN.length && [7, 8].includes(field)) times.push(reader.pos);
      reader.skipType(tag & 7);
    }
  })(body.length, 0);

  return (salt, laterMs) => {
    const copy = Buffer.from(body);
    const view = new DataView(copy.buffer, copy.byteOffset);
    const laterNanos = BigInt(Math.round(laterMs)) * 1_000_000n;
    for (const at of ids) view.setInt32(at, view.getInt32(at) ^ Math.imul(salt, 0x9e3779b1));
    for (const at of times) view.setBigUint64(at, view.getBigUint64(at, true) + laterNanos, true);
    return copy;
  };
}
