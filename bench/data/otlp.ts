import protobuf from 'protobufjs';
import { messageType } from '@/collector/otlp/schema';
import { groupBy } from '@/lib/collections';
import { SPAN_KINDS, SPAN_STATUSES, type Attributes, type RawSpan } from '@/lib/telemetry/span';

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

function request(spans: RawSpan[], id: (hex: string) => unknown, time: (us: number) => unknown): object {
  const spanOf = (span: RawSpan) => ({
    traceId: id(span.traceId),
    spanId: id(span.spanId),
    parentSpanId: span.parentSpanId ? id(span.parentSpanId) : undefined,
    name: span.name,
    kind: SPAN_KINDS.indexOf(span.kind),
    startTimeUnixNano: time(span.startUs),
    endTimeUnixNano: time(span.startUs + span.durationUs),
    attributes: keyValues(span.attributes),
    status: { code: SPAN_STATUSES.indexOf(span.status), message: span.statusMessage || undefined },
  });
  return {
    resourceSpans: [...groupBy(spans, (span) => span.resource)].map(([resource, own]) => ({
      resource: { attributes: keyValues(resource) },
      scopeSpans: [...groupBy(own, (span) => span.scope)].map(([name, scoped]) => ({
        scope: { name },
        spans: scoped.map(spanOf),
      })),
    })),
  };
}

function fixed64(us: number): { low: number; high: number } {
  const nanos = BigInt(us) * 1000n;
  return { low: Number(nanos & 0xffffffffn), high: Number(nanos >> 32n) };
}

export const toProtobuf = (spans: RawSpan[]): Buffer =>
  Buffer.from(
    messageType('TracesRequest')
      .encode(request(spans, (hex) => Buffer.from(hex, 'hex'), fixed64))
      .finish(),
  );

export const toJson = (spans: RawSpan[]): Buffer =>
  Buffer.from(JSON.stringify(request(spans, String, (us) => `${us}000`)));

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
