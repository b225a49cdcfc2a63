import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readFiles } from '@/collector/files/read-files';
import { compare } from '@/lib/compare/compare';
import { groupByTrace } from '@/lib/diagnosis/group-traces';
import { interpretSpan } from '@/lib/telemetry/interpret';
import { hasPublicSamples, publicSample } from '../support/samples';
import { seededRandom } from '../support/seeded-random';
import { EPOCH_US, rawSpan } from '../support/trace-builder';

const CALLS = {
  web: ['order', 'catalog', 'cart'],
  order: ['stock', 'catalog', 'pay'],
  stock: [],
  catalog: [],
  cart: [],
  pay: [],
};

/** Traces with no kinds, statuses or attributes. `fault` adds milliseconds to own time or to the way between two services. */
function shop(seed, { own = () => 0, way = () => 0, repeats = () => 1 } = {}) {
  const random = seededRandom(seed);
  const noisy = (ms) => ms * Math.exp(random.between(-0.5, 0.5)) + (random.chance(0.02) ? random.between(0, 150) : 0);
  return Array.from({ length: 60 }, (_, i) => {
    const spans = [];
    const open = (service, name, parent, from) => {
      const span = rawSpan({
        spanId: `${spans.length}`,
        parentSpanId: parent?.spanId ?? '',
        kind: 'unspecified',
        name,
        resource: { 'service.name': service },
      });
      spans.push(Object.assign(span, { startUs: EPOCH_US + Math.round(from * 1000) }));
      return span;
    };
    const close = (span, to) => Object.assign(span, { durationUs: EPOCH_US + Math.round(to * 1000) - span.startUs });
    const serve = (service, parent, now) => {
      const served = open(service, 'handle', parent, now);
      now += noisy(5) + own(service, i);
      for (const callee of CALLS[service].flatMap((name) => Array(repeats(service, name)).fill(name))) {
        const call = open(service, 'call', served, now);
        now = serve(callee, call, now + noisy(2) + way(service, callee)) + 0.5;
        close(call, now);
      }
      close(served, now);
      return now;
    };
    serve('web', undefined, 0);
    return spans.map(interpretSpan);
  });
}

const suspectsOf = (fault) => compare(shop(1), shop(2, fault)).suspects;

test("a slow callee's callers are not blamed", () => {
  expect(suspectsOf({ own: (service) => (service === 'stock' ? 200 : 0) })).toMatchObject([
    { service: 'stock', caller: 'order', kind: 'own-time', addedMs: expect.closeTo(200, -1) },
  ]);
});

test("time on the way to a service is that service's", () => {
  expect(suspectsOf({ way: (_, callee) => (callee === 'catalog' ? 100 : 0) })).toMatchObject([
    { service: 'catalog', kind: 'transit', addedMs: expect.closeTo(200, -1) },
  ]);
});

test('a service that is slow to reach everyone is at fault, not those it calls', () => {
  const suspects = suspectsOf({ way: (caller, callee) => (caller === 'order' || callee === 'order' ? 100 : 0) });
  expect(suspects).toMatchObject([{ service: 'order', caller: 'web', addedMs: expect.closeTo(400, -2) }]);
});

test('a fault on one request in four is found', () => {
  expect(suspectsOf({ own: (service, i) => (service === 'pay' && i % 4 === 0 ? 2000 : 0) })).toMatchObject([
    { service: 'pay', addedMs: expect.closeTo(500, -2) },
  ]);
});

test('a call that became a loop is found', () => {
  expect(suspectsOf({ repeats: (_, callee) => (callee === 'cart' ? 20 : 1) })[0].service).toBe('cart');
});

test('two faults come worst first', () => {
  const suspects = suspectsOf({ own: (service) => ({ cart: 60, pay: 300 })[service] ?? 0 });
  expect(suspects.map(({ service }) => service)).toEqual(['pay', 'cart']);
});

test('noise alone is no change', () => {
  for (let seed = 2; seed < 12; seed++) {
    expect(compare(shop(1), shop(seed))).toMatchObject({
      suspects: [],
      summary: expect.stringMatching(/^Nothing got slower/),
    });
  }
});

describe.skipIf(!hasPublicSamples)("Nezha's labelled faults", () => {
  const tracesIn = async (file) =>
    groupByTrace((await readFiles([publicSample('traces/nezha', file)], {})).telemetry).map(({ spans }) => spans);

  test('the first suspect is the labelled service', async () => {
    const baseline = await tracesIn('baseline.otlp.json.gz');
    for (const [file, { service }] of Object.entries(
      JSON.parse(readFileSync(publicSample('traces/nezha/expected.json'), 'utf8')),
    )) {
      expect(compare(baseline, await tracesIn(file)).suspects[0].service, file).toBe(service);
    }
  });

  test('half of the baseline is no slower than the other half', async () => {
    const baseline = await tracesIn('baseline.otlp.json.gz');
    expect(compare(baseline.slice(0, 50), baseline.slice(50)).suspects).toEqual([]);
    expect(compare(baseline.slice(50), baseline.slice(0, 50)).suspects).toEqual([]);
  });
});
