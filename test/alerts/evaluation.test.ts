import { beforeEach, describe, expect, test } from 'vitest';
import { currentReadings, previewRule } from '@/db/queries/alerts/readings';
import { saveRule, saveSilence } from '@/db/writes/alerts';
import { storedRules } from '@/db/queries/alerts/records';
import { nextGroupState } from '@/lib/alerts/group-state';
import { ruleSchema } from '@/lib/alerts/rule';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '@/lib/time-range';
import { createNotifier } from '@/server/jobs/alert-notifier';
import { createEvaluator } from '@/server/jobs/alert-evaluator';
import { useStore } from '../support/database';
import { makeEvent, makeRequest, makeSpan } from '../support/stored-telemetry';

const store = useStore();
beforeEach(() => store.clear());

const NOW = Math.floor(Date.now() / MINUTE_MS) * MINUTE_MS - HOUR_MS + 17_000;
const SLOS = [{ name: 'up', type: 'availability', service: 'gateway', target: 0.99, windowMs: 30 * DAY_MS }];

const ruleOf = (fields) => ruleSchema.parse({ name: 'r', signal: 'timeout_rate', notify: ['on-call'], ...fields });
const requests = (count, agoMs, options) =>
  Array.from({ length: count }, () => makeRequest({ startUs: (NOW - agoMs) * 1000, ...options }));
const spansOf = (...groups) => groups.flat().flatMap(({ spans }) => spans);
const read = (fields) => currentReadings(store.db, ruleOf(fields), SLOS, NOW);

test('each signal measures what it says, by its scope and groups', async () => {
  const retried = makeRequest({ startUs: (NOW - MINUTE_MS) * 1000, route: '/cart' });
  const failedTry = { ...retried.supplier, spanId: 'f'.repeat(16), durationUs: 100, failure: 'error', httpStatus: 503 };
  retried.supplier.startUs += 5000;
  retried.supplier.durationUs -= 5000;
  const failed = makeSpan({
    service: 'gateway',
    route: '/cart',
    startUs: (NOW - MINUTE_MS) * 1000,
    failure: 'error',
    httpStatus: 500,
  });
  const at = { timeUs: (NOW - MINUTE_MS) * 1000, service: 'order', policy: 'stock', target: 'supplier' };
  await store.write({
    spans: [
      ...spansOf(
        requests(4, MINUTE_MS, { timeout: true }),
        requests(6, MINUTE_MS),
        requests(8, MINUTE_MS, { route: '/cart' }),
        retried,
        requests(20, 8 * MINUTE_MS),
      ),
      failedTry,
      failed,
    ],
    events: [
      makeEvent({ ...at, kind: 'breaker-transition', state: 'open' }),
      makeEvent({ ...at, kind: 'fallback', traceId: retried.traceId, spanId: retried.order.spanId }),
    ],
  });
  await store.diagnose();

  const hop = { caller: 'order', service: 'supplier' };
  const near = (ms) => expect.closeTo(ms, -Math.log10(ms / 50));
  const cases = [
    [{ above: 0.05 }, [{ value: 0.2, total: 20, breached: true }]],
    [{ above: 0.2 }, [{ breached: false }]],
    [{ above: 0.05, minRequests: 21 }, [{ value: null, breached: false }]],
    [{ above: 0.05, route: '/orders' }, [{ value: 0.4 }]],
    [{ above: 0.05, groupBy: ['hop'] }, [{ group: { hop }, value: 0.2 }]],
    [{ above: 0.05, hop: { service: 'elsewhere' } }, [{ value: 0 }]],
    [{ signal: 'timeout_count', above: 3 }, [{ value: 4, breached: true }]],
    [{ signal: 'error_rate', above: 0.01 }, [{ value: 0.05 }]],
    [{ signal: 'p99', above: '500ms' }, [{ value: near(1001), breached: true }]],
    [{ signal: 'p95', above: 500, hop }, [{ value: near(2999) }]],
    [{ signal: 'p95', above: 500, hop: { service: 'order' } }, [{ value: near(1000) }]],
    [{ signal: 'retry_rate', above: 0.01 }, [{ value: 0.05 }]],
    [{ signal: 'retry_rate', above: 0.01, hop }, [{ value: 0.05 }]],
    [{ signal: 'fallback_rate', above: 0.01 }, [{ value: 0.05 }]],
    [{ signal: 'fallback_rate', above: 0.01, hop }, [{ value: 0.05 }]],
    [{ signal: 'breaker_open' }, [{ group: { service: 'order', breaker: 'stock', hop }, breached: true }]],
    [{ signal: 'breaker_open', for: '1m' }, [{ breached: true }]],
    [{ signal: 'burn_rate', slo: 'up', above: 10 }, [{ value: 12.5, breached: true }]],
    [{ signal: 'p99', rise: 10 }, [{ value: expect.closeTo(47.7, 0), breached: true }]],
    [{ signal: 'p99', rise: 10, baseline: 'yesterday' }, [{ value: null }]],
    [{ signal: 'timeout_count', rise: 3 }, [{ value: 4, breached: true }]],
    [{ signal: 'no_data' }, [{ breached: false }]],
    [{ signal: 'no_data', window: '30s', service: 'gateway' }, [{ breached: true }]],
  ];
  for (const [fields, expected] of cases) expect(await read(fields), JSON.stringify(fields)).toMatchObject(expected);

  const byRoute = await read({ above: 0.05, groupBy: ['route'] });
  expect(Object.fromEntries(byRoute.map(({ group, value }) => [group.route, value]))).toEqual({
    '/orders': 0.4,
    '/cart': 0,
  });
  const silent = await read({ signal: 'no_data', window: '30s', groupBy: ['service'] });
  expect(
    silent
      .filter(({ breached }) => breached)
      .map(({ group }) => group.service)
      .sort(),
  ).toEqual(['gateway', 'order']);
});

test('a stored rule may name its baseline by an alias', async () => {
  await saveRule(store.db, { ...ruleOf({ signal: 'timeout_count', rise: 3 }), baseline: 'last_week' });
  await store.write({
    spans: spansOf(requests(8, MINUTE_MS, { timeout: true }), requests(2, 7 * DAY_MS + MINUTE_MS, { timeout: true })),
  });
  const [rule] = await storedRules(store.db);
  expect(await currentReadings(store.db, rule, SLOS, NOW)).toMatchObject([{ value: 4, breached: true }]);
});

test('a burn that has stopped in the short window does not fire', async () => {
  await store.write({ spans: spansOf(requests(10, 30 * MINUTE_MS, { timeout: true }), requests(10, MINUTE_MS)) });
  expect(await read({ signal: 'burn_rate', slo: 'up' })).toMatchObject([{ value: 0, breached: false }]);
});

test('the preview finds when a rule would have fired', async () => {
  await store.write({
    spans: spansOf(
      requests(3, 3 * DAY_MS, { timeout: true }),
      requests(3, 2 * DAY_MS),
      requests(3, DAY_MS, { timeout: true }),
    ),
  });
  await store.diagnose();
  for (const fields of [
    { above: 0.05 },
    { above: 0.05, groupBy: ['hop'] },
    { signal: 'p99', above: 500 },
    { signal: 'burn_rate', slo: 'up' },
  ]) {
    const { fired, episodes } = await previewRule(store.db, ruleOf(fields), SLOS, NOW);
    expect(fired, JSON.stringify(fields)).toBe(2);
    expect(episodes.map(({ startsMs }) => Math.floor((startsMs - NOW + 3 * DAY_MS) / (6 * MINUTE_MS)))).toEqual([
      480, 0,
    ]);
  }
});

describe('an episode', () => {
  function evaluatorFor(fields, db = store.db, sent = new Map()) {
    const repeats = [];
    const outbox = {
      enqueue: async (id, _, message) => sent.has(id) || sent.set(id, message),
      repeat: (_, { status }) => repeats.push(status),
    };
    const receivers = [{ name: 'on-call', type: 'alertmanager' }];
    const setup = { intervalMs: 30_000, rules: fields ? [ruleOf(fields)] : [], receivers, slos: SLOS };
    const evaluate = createEvaluator(db, setup, NOW);
    const notify = createNotifier(db, setup, {
      outbox,
      publicUrl: 'https://hopwatch.example',
      onError: expect.unreachable,
    });
    async function at(seconds) {
      const statuses = await evaluate(NOW + seconds * 1000);
      await notify(NOW + seconds * 1000);
      return statuses[0]?.state;
    }
    return { at, sent, repeats, messages: () => [...sent.values()] };
  }
  const RULE = { above: 0.05, service: 'gateway', window: '2m' };

  test.each([false, true])(
    "does not give one hop the share of all the culprit's callers (diagnosed: %s)",
    async (diagnosed) => {
      const throughCart = spansOf(requests(2, MINUTE_MS, { timeout: true })).map((span) => ({
        ...span,
        service: span.service.replace('order', 'cart'),
        peer: span.peer.replace('order', 'cart'),
      }));
      await store.write({ spans: [...spansOf(requests(3, MINUTE_MS, { timeout: true })), ...throughCart] });
      if (diagnosed) await store.diagnose();
      const { at, messages } = evaluatorFor(RULE);
      await at(0);
      expect(messages()[0].culprit).toEqual({ service: 'supplier', caller: 'order', share: 1 });
      expect(messages()[0].summary).toContain(
        'supplier is at fault in all of the requests examined, most often on the hop order → supplier.',
      );
    },
  );

  test('names its culprit before the diagnoser has run, and is told once each way across a restart', async () => {
    const timeouts = requests(5, MINUTE_MS, { timeout: true });
    await store.write({ spans: spansOf(timeouts, requests(5, MINUTE_MS)) });
    const first = evaluatorFor(RULE);
    expect([await first.at(0), await first.at(30)]).toEqual(['firing', 'firing']);
    const [firing] = first.messages();
    expect(firing).toMatchObject({
      rule: 'r',
      status: 'firing',
      value: 0.5,
      threshold: 0.05,
      culprit: { service: 'supplier', caller: 'order', share: 1 },
    });
    expect(firing.summary).toBe(
      'Timeout rate of gateway is 50% over the last 2m (threshold 5%, 10 requests). The hop order → supplier is at fault in all of the requests examined.',
    );
    expect(firing.traces).toHaveLength(3);
    const atFault = timeouts.map(
      ({ traceId, supplier }) => `https://hopwatch.example/traces/${traceId}?span=${supplier.spanId}`,
    );
    expect(atFault).toEqual(expect.arrayContaining(firing.traces.map(({ url }) => url)));

    const restarted = evaluatorFor(RULE, store.db, first.sent);
    const states = [];
    for (const seconds of [45, 90, 120, 150, 180]) states.push(await restarted.at(seconds));
    expect(states).toEqual(['firing', 'firing', 'firing', 'ok', 'ok']);
    expect(first.messages().map(({ status, alertId }) => [status, alertId])).toEqual([
      ['firing', firing.alertId],
      ['resolved', firing.alertId],
    ]);
  });

  test('waits a moment for the span at fault, which arrives after the 504', async () => {
    const { gateway, call, order, supplier } = requests(1, 1500, { timeout: true })[0];
    await store.write({ spans: [gateway, call] });
    const { at, messages } = evaluatorFor(RULE);
    await at(0);
    expect(messages()).toEqual([]);
    await store.write({ spans: [order] });
    await at(3);
    expect(messages()).toEqual([]);
    await store.write({ spans: [supplier] });
    await at(7);
    expect(messages()).toMatchObject([{ culprit: { service: 'supplier' } }]);
  });

  test('of slowness blames the hop that held the slowest requests', async () => {
    await store.write({ spans: spansOf(requests(3, MINUTE_MS)) });
    const { at, messages } = evaluatorFor({ signal: 'p95', above: 10, service: 'gateway' });
    await at(0);
    expect(messages()).toMatchObject([{ culprit: { service: 'supplier', caller: 'order' } }]);
  });

  test('does not resolve while its query fails', async () => {
    await store.write({ spans: spansOf(requests(1, MINUTE_MS, { timeout: true })) });
    let failing = false;
    const query = (statement) =>
      failing && statement.parts.some((part) => /FROM rollups/.test(part))
        ? Promise.reject(new Error('Memory limit exceeded'))
        : store.db.query(statement);
    const { at, messages } = evaluatorFor(RULE, { query, insert: (...args) => store.db.insert(...args) });
    await at(0);
    failing = true;
    expect([await at(600), await at(1200), await at(1800)]).toEqual(['error', 'error', 'error']);
    expect(messages().map(({ status }) => status)).toEqual(['firing']);
  });

  test('is pending until `for` has passed, and sends nothing until a silence ends', async () => {
    await store.write({ spans: spansOf(requests(1, MINUTE_MS, { timeout: true })) });
    await saveSilence(store.db, { id: 's', rule: 'r', comment: '', author: '', startsMs: NOW, endsMs: NOW + 100_000 });
    const { at, messages } = evaluatorFor({ ...RULE, window: '10m', for: '1m' });
    expect([await at(0), await at(30), await at(60), await at(90)]).toEqual(['pending', 'pending', 'firing', 'firing']);
    expect(messages()).toEqual([]);
    await at(120);
    expect(messages()).toMatchObject([{ status: 'firing' }]);
  });

  test('is repeated to Alertmanager for five minutes after it resolves, unless it fires again', async () => {
    const timeoutsAt = (...seconds) => seconds.map((second) => requests(1, -second * 1000, { timeout: true }));
    await store.write({ spans: spansOf(...timeoutsAt(-10, 230, 290, 350)) });
    const { at, repeats } = evaluatorFor({ ...RULE, window: '1m', resolveAfter: '0s' });
    const minutes = [];
    for (let minute = 0; minute < 15; minute++) minutes.push(`${await at(minute * 60)} ${repeats.splice(0)}`.trim());
    expect(minutes).toEqual([
      ...['firing', 'ok firing', 'ok resolved', 'ok resolved'],
      ...['firing resolved', 'firing firing', 'firing firing', 'ok firing'],
      ...[...Array(5).fill('ok resolved'), 'ok', 'ok'],
    ]);
  });

  test('ends when its rule is deleted', async () => {
    await store.write({ spans: spansOf(requests(1, MINUTE_MS, { timeout: true })) });
    const { at, sent, messages } = evaluatorFor(RULE);
    await at(0);
    await evaluatorFor(null, store.db, sent).at(30);
    expect(messages()[1]).toMatchObject({ status: 'resolved', summary: expect.stringContaining('is not known') });
  });

  test('of missing data does not count the time before Hopwatch started', async () => {
    const { at } = evaluatorFor({ signal: 'no_data', service: 'gateway', window: '1m' });
    expect([await at(30), await at(60)]).toEqual(['ok', 'firing']);
  });
});

test('a value that hovers at the threshold fires once, and resolves when it stays below', () => {
  const rule = ruleOf({ above: 0.05 });
  let condition;
  const values = [...Array.from({ length: 40 }, (_, i) => (i % 5 ? 0.04 : 0.06)), ...Array(12).fill(0.049)];
  const firing = values.map((value, i) => {
    condition = nextGroupState(
      condition,
      { value, total: 100, breached: value > 0.05 },
      { rule, nowMs: i * 30_000, intervalMs: 30_000 },
    );
    return condition ? 'F' : '.';
  });
  expect(firing.join('')).toBe(`${'F'.repeat(46)}......`);
});
