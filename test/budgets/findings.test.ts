import { beforeEach, describe, expect, it } from 'vitest';
import { raw } from '@/db/engine/sql';
import { budgets } from '@/db/queries/budgets/budgets';
import { storeObservations } from '@/db/writes/store-observations';
import { narrowBudgets } from '@/lib/budgets/assess';
import { policiesSchema } from '@/server/config/policies';
import { NO_POLICIES } from '@/test/support/policies';
import { useStore } from '../support/database';
import { makeEvent } from '../support/stored-telemetry';
import { call, logLine, READ_TIMEOUT, server } from '../support/trace-builder';
import { calling, CUT, declaring, gatewayCuts, quick, RANGE, repeated, retrying, viaGateway } from './planted';

const store = useStore();
beforeEach(() => store.clear());

async function assess(spans, { events = [], policies = {} } = {}) {
  await store.write({ spans: spans.flat(), events });
  await store.diagnose();
  return budgets(store.db, RANGE, policiesSchema.parse(policies));
}

const kindsOf = ({ findings }) => findings.map(({ kind, caller, callee }) => `${kind} ${caller}>${callee}`);
const limitsOf = ({ links }) => links.map(({ callee, depth, limit }) => [depth, callee, limit?.ms, limit?.source]);
const tracesOf = (spans) => spans.map(({ traceId }) => traceId);
const FAILED = { status: 503 };

describe('a healthy chain', () => {
  const healthy = () => [quick(), gatewayCuts(), repeated(4, () => retrying(2, 302, 100))];

  it('is drawn with its limits, and has no findings', async () => {
    const result = await assess(healthy(), {
      policies: { services: { order: { timeout: '300ms', attempts: 2, backoff: '100ms' } } },
    });
    expect(result.findings).toEqual([]);
    expect(result.unverified).toEqual([]);
    expect(limitsOf(result.chains[0])).toEqual([
      [0, 'order', 1000, 'observed'],
      [1, 'supplier', 300, 'observed'],
    ]);
    expect(result.chains[0].links[1]).toMatchObject({ attempts: 2, worstCaseMs: 700, budget: { caller: 'gateway' } });
  });

  it('reads a p99 among the timeouts as a lower bound, and a p99 below them as exact', async () => {
    const { hops } = await assess([quick(600), repeated(3, () => calling(302, CUT))]);
    const { p99, p999 } = hops.find(({ callee }) => callee === 'supplier');
    expect(p99).toEqual({ ms: expect.closeTo(39, 0), atLeast: false });
    expect(p999).toEqual({ ms: 300, atLeast: true });
  });

  it("does not take a caller's hang-up, a passed-on deadline or a relayed 504 for a limit of the inner call", async () => {
    const hungUp = { error: 'context canceled', facts: { failure: 'cancelled' } };
    const deadline = (ms) => ({ ...CUT, facts: { ...CUT.facts, protocol: 'grpc', limitMs: ms } });
    const result = await assess([
      quick(),
      repeated(4, () => viaGateway(1005, [call('supplier', 3, 1004, hungUp)])),
      repeated(4, () => viaGateway(1004, [call('stock', 4, 1003, deadline(998))]), {
        change: (span) => (span.peer === 'order' ? { limitMs: 1000 } : {}),
      }),
      repeated(4, () => calling(502, { status: 504 }, { peer: 'prices' })),
    ]);
    expect(result.hops.filter(({ limits }) => limits.length).map(({ callee }) => callee)).toEqual(['order']);
    expect(result.findings).toEqual([]);
  });

  it('keeps apart routes that have limits of their own', async () => {
    const report = { path: '/report', limitMs: 30_000 };
    const result = await assess([
      quick(),
      gatewayCuts(),
      repeated(2, () => viaGateway(31_000, [], report)),
      repeated(3, () => calling(10_002, CUT, { ...report, peer: 'warehouse' })),
    ]);
    expect(result.findings).toEqual([]);
    expect(limitsOf(narrowBudgets(result, { route: '/report' }).chains[0])).toEqual([
      [0, 'order', 30_000, 'observed'],
      [1, 'warehouse', 10_000, 'observed'],
    ]);
  });
});

describe('an inversion', () => {
  it('is found from where calls are cut off, with examples and a sum, also once the spans have expired', async () => {
    const cut = repeated(3, () => calling(3004, CUT));
    const result = await assess([quick(), cut]);
    expect(kindsOf(result)).toEqual(['inversion order>supplier']);
    const [finding] = result.findings;
    expect(finding.message).toBe('order waits 3 s for supplier, but gateway gives up after 1 s.');
    expect(finding.suggestion).toMatchObject({
      ms: 850,
      sum: "1 × 850 ms + 9 ms already spent = 859 ms, within gateway's 1 s",
    });
    expect(tracesOf(finding.examples).sort()).toEqual([...new Set(tracesOf(cut))].sort());

    await storeObservations(store.db);
    for (const table of ['spans', 'verdicts']) await store.db.command(raw(`TRUNCATE TABLE ${table}`));
    expect((await budgets(store.db, RANGE, NO_POLICIES)).findings).toEqual(result.findings);
  });

  it('includes equal limits, and one that an attribute declares', async () => {
    const result = await assess([quick(60, declaring(1000)), gatewayCuts()]);
    expect(kindsOf(result)).toEqual(['inversion order>supplier']);
    expect(result.chains[0].links[1].limit).toMatchObject({ ms: 1000, source: 'declared' });
  });

  it("is found from a library's event while the call runs on", async () => {
    const slow = repeated(3, () => calling(4000));
    const events = slow
      .filter(({ peer }) => peer === 'supplier')
      .map(({ traceId, parentSpanId: spanId, startUs }) =>
        makeEvent({ kind: 'timeout', service: 'order', traceId, spanId, timeUs: startUs + 2.5e6, durationMs: 2500 }),
      );
    const result = await assess([quick(), slow], { events });
    expect(result.findings.map(({ message }) => message)).toEqual([
      'order waits 2.5 s for supplier, but gateway gives up after 1 s.',
    ]);
  });

  it("is not pinned on a call that had ended before the library's timer fired", async () => {
    const hung = repeated(3, () => viaGateway(2600, [call('prices', 5, 20)]));
    const timeout = { kind: 'timeout', service: 'order', target: 'supplier', durationMs: 2500 };
    const events = hung
      .filter(({ peer }) => peer === 'prices')
      .map(({ traceId, parentSpanId: spanId, startUs }) =>
        makeEvent({ ...timeout, traceId, spanId, timeUs: startUs + 2.52e6 }),
      );
    const { hops, findings } = await assess([quick(), hung], { events });
    expect(hops.find(({ callee }) => callee === 'prices').limits).toEqual([]);
    expect(findings.filter(({ callee }) => callee === 'prices')).toEqual([]);
  });

  it("keeps both of a library's limits when they fire on one call", async () => {
    const slow = repeated(3, () => calling(4000, {}, { limitMs: 10_000 }));
    const events = slow
      .filter(({ peer }) => peer === 'supplier')
      .flatMap(({ traceId, parentSpanId: spanId, startUs }) =>
        Object.entries({ attempt: 2000, total: 2500 }).map(([scope, durationMs]) => {
          const timeUs = startUs + durationMs * 1000;
          return makeEvent({ kind: 'timeout', service: 'order', traceId, spanId, timeUs, scope, durationMs });
        }),
      );
    const { chains } = await assess([slow], { events });
    expect(chains[0].links[1]).toMatchObject({ limit: { ms: 2000 }, totalLimit: { ms: 2500 } });
  });

  it('is found from the config alone, but not from a default alone', async () => {
    const services = { gateway: { timeout: '1s' }, order: { calls: { supplier: { timeout: '2s' } } } };
    expect(kindsOf(await assess([quick()], { policies: { services } }))).toEqual(['inversion order>supplier']);
    expect(kindsOf(await assess([], { policies: { defaults: { timeout: '1s' } } }))).toEqual([]);
  });

  it("is found under a gateway's log, and is answered by raising the outer limit if normal calls need that", async () => {
    const logged = (ms, limit) => ({
      ...logLine('nginx', 0, ms, limit ? { status: 504, failure: 'timeout' } : {}, ['order', 0, ms, limit]),
    });
    const spans = repeated(30, () => logged(1001, READ_TIMEOUT)).flatMap((span) => {
      if (span.kind !== 'client') return span;
      const inner = repeated(1, () => server('order', 1, 1400, {}, call('supplier', 5, 1395, declaring(2000))));
      const shiftUs = span.startUs - inner[0].startUs + 1000;
      return [span, ...inner.map((each) => ({ ...each, traceId: span.traceId, startUs: each.startUs + shiftUs }))];
    });
    const { findings } = await assess([spans]);
    expect(findings[0]).toMatchObject({ kind: 'inversion', suggestion: { ms: 2300 } });
    expect(findings[0].suggestion.action).toMatch(/^Set nginx's timeout for order to 2.3 s/);
  });
});

it('flags attempts × timeout + backoff above the budget, and suggests a timeout that fits', async () => {
  const result = await assess([quick(), repeated(3, () => retrying(3, 402, 100))]);
  expect(kindsOf(result)).toEqual(['retries-over-budget order>supplier']);
  expect(result.findings[0].message).toContain('3 × 400 ms + 200 ms backoff = 1.4 s, but gateway gives up after 1 s');
  expect(result.findings[0].suggestion.sum).toBe(
    "3 × 200 ms + 200 ms backoff + 9 ms already spent = 809 ms, within gateway's 1 s",
  );
});

it('flags a timeout that normal calls reach, but not one that fires in an incident', async () => {
  const spread = repeated(100, (i) => (i < 85 ? calling(115 + i) : calling(202, CUT)));
  const incident = repeated(100, (i) => calling(i < 50 ? 20 : 202, i < 50 ? {} : CUT, { peer: 'prices' }));
  const result = await assess([spread, incident]);
  expect(kindsOf(result)).toEqual(['below-normal-latency order>supplier']);
  expect(result.findings[0].suggestion.ms).toBe(300);
});

it('flags a slow dependency with no timeout or breaker, but not one with a breaker', async () => {
  const slow = (peer) => repeated(40, (i) => calling(i % 10 ? 200 : 4000 + 137 * i, {}, { peer, limitMs: 60_000 }));
  const spans = slow('supplier');
  const breaker = {
    kind: 'breaker-transition',
    state: 'open',
    service: 'order',
    target: 'prices',
    timeUs: RANGE.fromMs * 1000,
  };
  const result = await assess([spans, slow('prices'), repeated(1, () => viaGateway(61_000, [], { limitMs: 60_000 }))], {
    events: [makeEvent(breaker)],
  });
  expect(kindsOf(result)).toEqual(['unprotected order>supplier']);
  const slowest = spans.find(({ peer, durationUs }) => peer === 'supplier' && durationUs === 8_110_000);
  expect(result.findings[0].examples[0]).toEqual({ traceId: slowest.traceId, spanId: slowest.spanId });
});

it('flags callers with different policies for one dependency, unless the config says so', async () => {
  const cart = { service: 'cart', path: '/cart' };
  const result = await assess([quick(30, declaring(200)), quick(30, declaring(800), cart)]);
  expect(kindsOf(result)).toEqual(['callers-disagree cart>supplier']);
  expect(result.findings[0].message).toContain('cart waits 800 ms; order waits 200 ms');
  expect(kindsOf(await assess([], { policies: { services: { cart: { timeout: '800ms' } } } }))).toEqual([]);
});

describe('places that disagree', () => {
  const alternating = (change) => repeated(12, (i) => calling(i % 2 ? 803 : 302, CUT), { change });

  it('are flagged by instance', async () => {
    const result = await assess([quick(), alternating((span, i) => ({ instance: `${span.service}-${i % 4}` }))]);
    expect(kindsOf(result)).toEqual(['instances-disagree order>supplier']);
    expect(result.findings[0].message).toContain('300 ms on order-0, order-2, but 800 ms on order-1, order-3');
    expect(result.findings[0].examples).toHaveLength(2);
  });

  it('are flagged by environment', async () => {
    const change = (_, i) => ({ environment: i % 2 ? 'staging' : 'production', instance: `pod-${i % 2}` });
    expect(kindsOf(await assess([quick(), alternating(change)]))).toEqual(['environments-disagree order>supplier']);
  });

  it('do not include instances that a deploy replaced', async () => {
    const change = (_, i) => ({ instance: i < 4 ? 'old' : 'new' });
    const result = await assess([quick(), repeated(8, (i) => calling(i < 4 ? 803 : 302, CUT), { change })]);
    expect(result.findings).toEqual([]);
    expect(result.chains[0].links[1].limit.ms).toBe(300);
  });
});

it("flags retries without backoff, but not a gateway's move to its next server", async () => {
  const refused = { failure: 'unreachable' };
  const result = await assess([
    quick(),
    repeated(4, () => retrying(3, 15, 1, FAILED)),
    repeated(4, () => logLine('nginx', 0, 30, {}, ['pool', 0, 2, refused], ['pool', 2, 30])),
  ]);
  expect(kindsOf(result)).toEqual(['no-backoff order>supplier']);
  expect(result.findings[0].suggestion).toMatchObject({
    ms: 100,
    action: expect.stringContaining('wait 100 ms before each retry'),
  });
});

it('reports drift from each setting, with overrides over defaults', async () => {
  const policies = {
    defaults: { attempts: 2, backoff: '200ms' },
    services: {
      gateway: { timeout: '250ms' },
      order: { timeout: '100ms', calls: { supplier: { timeout: '50ms', breaker: true } } },
      billing: { timeout: '1s' },
    },
  };
  const result = await assess([quick(), repeated(5, () => retrying(3, 102, 20))], { policies });
  expect(result.findings.filter(({ kind }) => kind === 'drift').map(({ message }) => message)).toEqual([
    expect.stringMatching(/^gateway let a call to order run for 3\d\d ms; the policy is a timeout of 250 ms/),
    'order waits 100 ms for supplier; the policy is 50 ms.',
    'order tried supplier 3 times for one call; the policy is at most 2.',
    'order pauses 20 ms before it retries supplier; the policy is 200 ms.',
    expect.stringContaining("15 of order's calls to supplier failed within a minute, and no breaker was seen"),
  ]);
  expect(result.unverified).toContain('billing: it made no calls');
});

it('takes any name for a service, and an empty store', async () => {
  expect(await assess([])).toEqual({ chains: [], hops: [], findings: [], plan: [], conflicts: [], unverified: [] });
  const result = await assess([quick(5, {}, { service: 'constructor', peer: '__proto__' })], {
    policies: { services: { gateway: { calls: {} } } },
  });
  expect(limitsOf(result.chains[0]).map(([, callee, ms]) => [callee, ms])).toEqual([
    ['constructor', undefined],
    ['__proto__', undefined],
  ]);
});
