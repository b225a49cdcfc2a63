import fc from 'fast-check';
import { beforeEach, describe, expect, it } from 'vitest';
import { budgets } from '@/db/queries/budgets/budgets';
import { replay } from '@/db/queries/budgets/replay';
import { recordedCalls } from '@/lib/budgets/replay/recorded-calls';
import { replayTraces } from '@/lib/budgets/replay/replay';
import { requestedChanges } from '@/lib/budgets/replay/request';
import { replaySummary } from '@/lib/budgets/replay/wording';
import { diagnose } from '@/lib/diagnosis/diagnose';
import { NO_POLICIES } from '@/test/support/policies';
import { useStore } from '../support/database';
import { makeEvent } from '../support/stored-telemetry';
import { call, logLine, READ_TIMEOUT, trace } from '../support/trace-builder';
import { calling, CUT, quick, RANGE, repeated, viaGateway } from './planted';

const store = useStore();
beforeEach(() => store.clear());

const SUPPLIER = { caller: 'order', callee: 'supplier' };
const ROOMY = { limitMs: 60_000 };

/** Stores the traffic, and returns a function that replays values on it. */
async function stored(spans, events = []) {
  await store.write({ spans: spans.flat(), events });
  await store.diagnose();
  const all = await budgets(store.db, RANGE, NO_POLICIES);
  return async (query) => {
    const result = await replay(store.db, RANGE, all, requestedChanges(query, all).changes);
    return { ...result.hops[0], ...result };
  };
}

const point = (before, after) => ({ before, afterLow: after, afterHigh: after });

describe('one hop with a timeout of 500 ms', () => {
  const slow = repeated(6, () => calling(400));
  const traffic = () => [quick(50), slow, repeated(4, () => calling(502, CUT))];

  it('is exact for a shorter timeout, and for the same one', async () => {
    const replayed = await stored(traffic());
    const shorter = await replayed({ ...SUPPLIER, timeoutMs: 300 });
    expect(shorter).toMatchObject({
      ...{ calls: 60, newlyCut: 6, newlyCutHigh: 6, estimated: 'none' },
      ...{ timeouts: point(4, 10), tries: point(60, 60), timeToFailMs: point(502, 300) },
      wastedMs: { before: 0, afterLow: 6 * 100 + 4 * 202, afterHigh: null },
    });
    expect(slow).toEqual(
      expect.arrayContaining(shorter.examples.newlyCut.map((example) => expect.objectContaining(example))),
    );
    expect(shorter.examples.newlyCut).toHaveLength(3);
    expect(await replayed({ ...SUPPLIER, timeoutMs: 500 })).toMatchObject({ newlyCut: 0, timeouts: point(4, 4) });
  });

  it('gives a range for a longer timeout, and for retries that never happened', async () => {
    const replayed = await stored(traffic());
    expect(await replayed({ ...SUPPLIER, timeoutMs: 800 })).toMatchObject({
      newlyCut: 0,
      timeouts: { before: 4, afterLow: 0, afterHigh: 4 },
    });
    expect(await replayed({ ...SUPPLIER, timeoutMs: 300, attempts: 3, backoffMs: 20 })).toMatchObject({
      newlyCut: 6,
      timeouts: { before: 4, afterLow: 0, afterHigh: 10 },
      tries: { before: 60, afterLow: 70, afterHigh: 80 },
      timeToFailMs: point(502, 940),
    });
  });

  it('says so when the spans have expired', async () => {
    const replayed = await stored(traffic());
    await store.empty('spans');
    expect(replaySummary(await replayed({ ...SUPPLIER, timeoutMs: 300 }))).toContain('nothing to replay');
  });
});

it('counts a retried call once, and shows what is lost without the retry', async () => {
  const rescued = (first, firstMs) =>
    viaGateway(700, [call('supplier', 10, 10 + firstMs, first), call('supplier', 600, 640)]);
  const replayed = await stored([
    quick(10),
    repeated(3, () => rescued(CUT, 502)),
    repeated(2, () => rescued({ status: 503 }, 5)),
  ]);
  expect(await replayed({ ...SUPPLIER, attempts: 1 })).toMatchObject({
    ...{ calls: 15, newlyCut: 3, lostRetries: 2 },
    ...{ timeouts: point(0, 3), tries: point(20, 15) },
  });
});

it("uses the callee's span as a lower bound, and shows what the plan does further out", async () => {
  const replayed = await stored([quick(), repeated(5, () => calling(3004, CUT))]);
  const gateway = { caller: 'gateway', callee: 'order' };
  expect((await replayed({ ...gateway, timeoutMs: 2000 })).timeouts).toEqual(point(5, 5));
  expect((await replayed({ ...gateway, timeoutMs: 4000 })).timeouts).toEqual({ before: 5, afterLow: 0, afterHigh: 5 });
  expect((await replayed({})).hops).toMatchObject([
    { ...SUPPLIER, newlyCut: 0, timeouts: point(5, 5), timeToFailMs: point(3004, 850) },
    { ...gateway, timeouts: point(5, 0), wastedMs: point(expect.closeTo(5 * 2013, -1), 0) },
  ]);
});

it('allows for an outer timeout that has never fired, once calls get longer than any that was seen', async () => {
  const replayed = await stored([quick(), repeated(4, () => calling(502, CUT, ROOMY))]);
  const atGateway = async (timeoutMs) => (await replayed({ ...SUPPLIER, timeoutMs })).hops[1];
  expect(await atGateway(300)).toMatchObject({ caller: 'gateway', timeouts: point(0, 0) });
  expect(await atGateway(2000)).toMatchObject({
    timeouts: { before: 0, afterLow: 0, afterHigh: 4 },
    timeToFailMs: { afterLow: expect.closeTo(515, -1) },
  });
});

it("knows the length of a call that ran on after a library's timer fired", async () => {
  const slow = repeated(3, () => calling(4000, {}, ROOMY));
  const events = slow
    .filter(({ peer }) => peer === 'supplier')
    .map(({ traceId, parentSpanId: spanId, startUs }) =>
      makeEvent({ kind: 'timeout', service: 'order', traceId, spanId, timeUs: startUs + 2.5e6, durationMs: 2500 }),
    );
  const replayed = await stored([quick(5), slow], events);
  expect(await replayed({ ...SUPPLIER, timeoutMs: 1000 })).toMatchObject({
    newlyCut: 0,
    timeouts: point(3, 3),
    wastedMs: point(4500, 9000),
  });
  expect((await replayed({ ...SUPPLIER, timeoutMs: 5000 })).timeouts).toEqual(point(3, 0));
});

it('replays a gateway that only logs, weighs sampled spans, and samples only the calls that no value can touch', async () => {
  const line = (ms, cut) =>
    logLine('nginx', 0, ms, cut ? { status: 504, failure: 'timeout' } : {}, ['shop', 0, ms, cut]);
  const replayed = await stored([
    [repeated(1500, () => line(20)), repeated(7, () => line(700)), repeated(3, () => line(1001, READ_TIMEOUT))].flat(),
    repeated(4, (i) => calling(100 * (i + 1)), { change: () => ({ weight: 10 }) }),
    repeated(2, () => calling(502, CUT), { change: () => ({ weight: 0 }) }),
  ]);
  expect(await replayed({ caller: 'nginx', callee: 'shop', timeoutMs: 500 })).toMatchObject({
    ...{ calls: 1510, newlyCut: 7, timeouts: point(3, 10), estimated: 'totals' },
  });
  expect(await replayed({ ...SUPPLIER, timeoutMs: 350 })).toMatchObject({
    calls: 40,
    newlyCut: 10,
    wastedMs: point(0, 500),
  });
});

it('has the truth within every range, for any latencies and any two settings', () => {
  /** One request, in which each try of the call would take `trueMs[i]`. */
  function run(trueMs, { timeoutMs, attempts }) {
    const tries = [];
    let at = 10;
    for (const ms of trueMs.slice(0, attempts)) {
      tries.push(call('supplier', at, at + Math.min(ms, timeoutMs), ms > timeoutMs ? CUT : {}));
      at += Math.min(ms, timeoutMs) + 50;
      if (ms <= timeoutMs) break;
    }
    const spans = trace(viaGateway(at - 48, tries, { limitMs: 1500 }));
    return { calls: recordedCalls(diagnose({ spans, events: [], logs: [] }), [], () => undefined), weight: 1 };
  }
  const hops = [SUPPLIER, { caller: 'gateway', callee: 'order' }];
  const replayOf = (traces, today, change) =>
    replayTraces(
      traces,
      ({ callee }) =>
        callee === 'supplier'
          ? { ...change, today: { ...today, backoffMs: 50 }, longestSeenMs: 0, changesInside: false }
          : { today: { timeoutMs: 1502, attempts: 1, backoffMs: 0 }, longestSeenMs: 0, changesInside: true },
      hops,
      RANGE,
    );

  const setting = fc.record({
    timeoutMs: fc.constantFrom(200, 500, 1000, 2000),
    attempts: fc.integer({ min: 1, max: 3 }),
  });
  const tries = fc.array(fc.constantFrom(30, 170, 330, 730, 1230, 9000), { minLength: 3, maxLength: 3 });
  const property = fc.property(
    fc.array(tries, { minLength: 1, maxLength: 6 }),
    setting,
    setting,
    (requests, from, to) => {
      const predicted = replayOf(
        requests.map((trueMs) => run(trueMs, from)),
        from,
        to,
      );
      const truth = replayOf(
        requests.map((trueMs) => run(trueMs, to)),
        to,
        {},
      );
      for (const [i, hop] of predicted.entries()) {
        for (const figure of ['timeouts', 'tries']) {
          expect(hop[figure].afterLow, `${hop.callee} ${figure}`).toBeLessThanOrEqual(truth[i][figure].before);
          expect(hop[figure].afterHigh, `${hop.callee} ${figure}`).toBeGreaterThanOrEqual(truth[i][figure].before);
          expect(truth[i][figure]).toEqual(point(truth[i][figure].before, truth[i][figure].before));
        }
      }
    },
  );
  fc.assert(property, { seed: 18, numRuns: 300 });
});
