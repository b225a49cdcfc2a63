import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { reissuer, toProtobuf } from '@/bench/data/otlp';
import { generateTraces } from '@/bench/data/traces';
import { decodeSpansQuickly } from '@/collector/otlp/fast/spans';
import { decodeProtobuf } from '@/collector/otlp/protobuf';
import { messageType } from '@/collector/otlp/schema';
import { readTraces } from '@/collector/otlp/traces';

const text = fc.oneof(
  fc.constantFrom('GET', 'http.route', 'constructor', 'x'.repeat(300)),
  fc.string({ unit: 'binary' }),
);
const long = fc.record({ low: fc.integer(), high: fc.oneof(fc.constantFrom(0, -1), fc.integer()) });
const time = fc.record({ low: fc.integer(), high: fc.integer().filter(Boolean) });
const id = (size) => fc.uint8Array({ minLength: size, maxLength: size }).filter((bytes) => bytes.some(Boolean));
const few = (item) => fc.array(item, { maxLength: 3 });
const scalar = fc.oneof(
  ...Object.entries({
    stringValue: text,
    boolValue: fc.boolean(),
    intValue: long,
    doubleValue: fc.double(),
    bytesValue: fc.uint8Array(),
  }).map(([field, value]) => fc.record({ [field]: value })),
  fc.constant({}),
);
const value = fc.oneof(scalar, scalar, fc.record({ arrayValue: fc.record({ values: few(scalar) }) }));
const attributes = few(fc.record({ key: text.filter((key) => key && key !== '__proto__'), value }));
const span = fc.record(
  {
    ...{ traceId: id(16), spanId: id(8), parentSpanId: fc.oneof(id(8), fc.constant(new Uint8Array(8))) },
    ...{ startTimeUnixNano: time, endTimeUnixNano: time, name: text, traceState: text, kind: fc.nat(7), attributes },
    events: few(fc.record({ timeUnixNano: time, name: text, attributes })),
    links: few(fc.record({ traceId: id(16), spanId: id(8), attributes })),
    status: fc.record({ code: fc.nat(3), message: text }),
  },
  { requiredKeys: ['traceId', 'spanId', 'startTimeUnixNano'] },
);
const scopeSpans = few(fc.record({ scope: fc.record({ name: text }), spans: few(span) }, { requiredKeys: ['spans'] }));
const body = few(fc.record({ resource: fc.record({ attributes }), scopeSpans }, { requiredKeys: ['scopeSpans'] })).map(
  (resourceSpans) => Buffer.from(messageType('TracesRequest').encode({ resourceSpans }).finish()),
);

const reference = (bytes) => readTraces(decodeProtobuf('traces', bytes));

describe('the fast span decoder', () => {
  it('reads every ordinary request as the reference decoder does', () => {
    fc.assert(
      fc.property(body, (bytes) => {
        expect({ items: decodeSpansQuickly(bytes), rejected: 0, errors: [] }).toEqual(reference(bytes));
      }),
      { seed: 8, numRuns: 300 },
    );
  });

  it('agrees with the reference decoder on damaged bytes, or leaves them to it', () => {
    const original = toProtobuf(generateTraces(1, 1, { fromMs: 1.7e12, toMs: 1.8e12 })[0].slice(0, 2));
    const outcomes = { read: 0, left: 0 };
    const changes = fc.array(fc.noBias(fc.tuple(fc.nat(original.length - 1), fc.nat(127))), {
      minLength: 1,
      maxLength: 3,
    });
    for (const [i, change] of fc.sample(changes, { seed: 9, numRuns: 3000 }).entries()) {
      const bytes = Buffer.from(original.subarray(0, i % 20 ? undefined : change[0][0]));
      for (const [at, byte] of change) bytes[at] = i % 3 ? byte : byte + 128;
      const items = decodeSpansQuickly(bytes);
      outcomes[items ? 'read' : 'left']++;
      if (items) expect({ items, rejected: 0, errors: [] }).toEqual(reference(bytes));
    }
    expect(Math.min(outcomes.read, outcomes.left)).toBeGreaterThan(300);
  });

  it('stays right while its caches turn over', () => {
    const reissue = reissuer(toProtobuf(generateTraces(2, 600, { fromMs: 1.7e12, toMs: 1.8e12 }).flat()));
    for (const bytes of [reissue(0, 0), reissue(1, 5)]) {
      expect(JSON.stringify(decodeSpansQuickly(bytes)) === JSON.stringify(reference(bytes).items)).toBe(true);
    }
  });
});
