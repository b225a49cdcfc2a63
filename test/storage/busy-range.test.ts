import fc from 'fast-check';
import { beforeAll, expect, it } from 'vitest';
import { sql } from '@/db/engine/sql';
import { counts, HISTOGRAM } from '@/db/fragments/counts';
import { budgets } from '@/db/queries/budgets/budgets';
import { compareAttributes } from '@/db/queries/compare/common-attributes';
import { requestGroups } from '@/db/queries/requests/request-groups';
import { instanceFigures } from '@/db/queries/services/instances';
import { pairedLatency } from '@/db/queries/services/paired-latency';
import { serviceGraph } from '@/db/queries/services/service-graph';
import { isBusy, trafficStep } from '@/db/queries/traffic/busy';
import { secondsToCount } from '@/lib/incidents/seconds-to-count';
import { bucketOf } from '@/lib/rollups/histogram';
import { inRuns } from '@/lib/sampling/sample-windows';
import { spanVerdicts } from '@/db/fragments/signed-rows';
import { useStore } from '../support/database';
import { NO_POLICIES } from '../support/policies';
import { makeRequest } from '../support/stored-telemetry';

const store = useStore();
const [MINUTE, HOUR] = [60_000, 3_600_000];
const T0 = (Math.floor(Date.now() / HOUR) - 3) * HOUR + 10 * MINUTE;
const RANGE = { fromMs: T0, toMs: T0 + HOUR };
const REQUESTS = 24_000;
const FILTERS = [{}, { route: '/a' }, { service: 'order' }, { peer: 'supplier' }];

/** Version 2 of `order` times out late in the hour. Pod `rare` serves two requests, and one of them times out. */
function requestAt(i) {
  const isRare = i === 301 || i === 302;
  const timeout = i === 301 || (i > 18_000 && i % 8 === 0);
  const request = makeRequest({ startUs: (T0 + i * 150) * 1000, timeout, route: i % 3 ? '/a' : '/b' });
  Object.assign(request.order, {
    instance: isRare ? 'rare' : `pod-${i % 4}`,
    attributes: { flag: timeout ? 'on' : 'off' },
    ...(timeout && { failure: 'timeout', status: 'error' }),
  });
  Object.assign(request.supplier, { weight: i % 2 ? 1.1 : 1, ...(i === 777 && { peer: 'archive', protocol: 'db' }) });
  return request;
}

const sorted = (rows) =>
  rows.map((row) => JSON.stringify({ ...row, weight: Math.round(row.weight) }, Object.keys(row).sort())).sort();
const groupsOf = (filter) => requestGroups(store.db, RANGE, { attributes: [], ...filter }).then(sorted);
const limitsOf = async () =>
  (await budgets(store.db, RANGE, NO_POLICIES)).hops.map(({ caller, callee, limits }) => [
    caller,
    callee,
    ...limits.map(({ ms }) => ms),
  ]);
let quiet;

// Storing 200,000 requests would take too long, so a service that has none claims them.
beforeAll(async () => {
  await store.write({ spans: Array.from({ length: REQUESTS }, (_, i) => requestAt(i).spans).flat() });
  await store.diagnose();
  quiet = {
    isBusy: await isBusy(store.db, RANGE),
    groups: await Promise.all(FILTERS.map(groupsOf)),
    instances: await instanceFigures(store.db, RANGE, { service: 'order' }, 'instance'),
    limits: await limitsOf(),
  };
  const [first, last] = [RANGE.fromMs * 1000, RANGE.toMs * 1000 - 1];
  const claim = { service: 'order', time: Math.floor(T0 / HOUR) * 3600, first_us: first, last_us: last, traced: 1 };
  await store.db.insert('instance_hours', [{ ...claim, requests: 2e6, stored: new Date().toISOString().slice(0, 10) }]);
}, 180_000);

it('is busy by the requests in the range itself, and then charts by the minute', async () => {
  const part = (minutes) => ({ fromMs: T0, toMs: T0 + minutes * MINUTE });
  expect([quiet.isBusy, await isBusy(store.db, RANGE), await isBusy(store.db, part(5))]).toEqual([false, true, false]);
  expect([await trafficStep(store.db, part(15)), await trafficStep(store.db, part(5))]).toEqual([MINUTE, 5000]);
});

it('counts the same requests from rollups as from spans', async () => {
  expect(quiet.groups.every((groups) => groups.length > 0)).toBe(true);
  expect(await Promise.all(FILTERS.map(groupsOf))).toEqual(quiet.groups);
});

it('samples the requests of each instance, but counts every timeout', async () => {
  const rows = await instanceFigures(store.db, RANGE, { service: 'order' }, 'instance');
  const timeoutsOf = (all) => Object.fromEntries(all.map(({ name, timeouts }) => [name, timeouts]));
  expect(timeoutsOf(quiet.instances)).toMatchObject({ rare: 1, 'pod-0': 749, 'pod-1': 0 });
  expect(timeoutsOf(rows)).toEqual(timeoutsOf(quiet.instances));
  expect(rows.reduce((sum, { requests }) => sum + requests, 0)).toBeCloseTo(REQUESTS, -1);
  const pod = rows.find(({ name }) => name === 'pod-1');
  expect(pod).toMatchObject({ estimated: true, p50Ms: 18 });
  expect(Math.abs(pod.requests / (REQUESTS / 4) - 1)).toBeLessThan(0.02);
});

it('finds the same limits, what the failures have in common, and a database that is called once', async () => {
  expect(quiet.limits).toContainEqual(['gateway', 'order', 1000]);
  expect(await limitsOf()).toEqual(quiet.limits);
  const { commonAttributes, failed } = await compareAttributes(store.db, RANGE, {});
  expect(failed).toBeGreaterThan(150);
  expect(commonAttributes[0]).toMatchObject({ service: 'order', key: 'flag' });
  const { nodes } = await serviceGraph(store.db, RANGE);
  expect(nodes.find(({ name }) => name === 'archive').kind).toBe('database');
});

it('pairs a sample of calls with a callee whose clock is ten seconds ahead', async () => {
  const startMs = T0 - 2 * HOUR;
  const requests = Array.from({ length: 12_000 }, (_, i) => makeRequest({ startUs: (startMs + i * 100) * 1000 }));
  for (const { order } of requests) order.startUs += 10e6;
  await store.write({ spans: requests.flatMap(({ call, order }) => [call, order]) });
  const paths = [{ caller: 'gateway', peer: 'order-upstream' }];
  const paired = await pairedLatency(store.db, { fromMs: startMs, toMs: startMs + HOUR }, paths, 'order');
  expect(paired).toMatchObject({ unanswered: 0, transitMs: [2, 2, 2] });
  expect(paired.pairs).toBeLessThan(6000);
});

it('gives the same sums from an hour less some minutes as from the minutes', async () => {
  const sums = (range, bySubtraction) =>
    store.db.query(sql`
      SELECT service, peer, outcome, sum(weight_milli) AS milli, ${HISTOGRAM} AS histogram
      FROM ${counts(range, { side: 'client', bySubtraction })} GROUP BY ALL HAVING sum(seen) > 0 ORDER BY milli`);
  const seconds = fc.tuple(fc.integer({ min: -900, max: 900 }), fc.integer({ min: 2400, max: 7000 }));
  await fc.assert(
    fc.asyncProperty(seconds, async ([from, to]) => {
      const range = { fromMs: T0 + from * 1000, toMs: T0 + to * 1000 };
      expect(await sums(range, true)).toEqual(await sums(range, false));
    }),
    { seed: 21, numRuns: 8 },
  );
});

it('reads the same span verdicts in either way, when some have been revised and revised back', async () => {
  const some = sql`FROM judgements WHERE sign > 0 AND cityHash64(span_id) % 5 = 0`;
  await store.db.command(sql`
    INSERT INTO judgements SELECT * REPLACE (arrayJoin(if(cityHash64(trace_id) % 2, [-1], [-1, 1])) AS sign) FROM (SELECT * ${some})`);
  const read = (many) =>
    store.db.query(sql`
      SELECT count() AS rows, toString(sum(cityHash64(span_id))) AS digest FROM ${spanVerdicts(RANGE, { side: 'server', many })}`);
  expect(await read(true)).toEqual(await read(false));
});

it('takes runs of a sample that keep its mix, and lie in few places', () => {
  const items = Array.from({ length: 4000 }, (_, i) => ({ startMs: i < 400 ? i * 7500 : 3e6 + i * 150 })).reverse();
  const runs = inRuns(items, 200);
  expect([runs.length, runs.filter(({ startMs }) => startMs < 3e6).length]).toEqual([200, 20]);
  expect(
    new Set(runs.filter(({ startMs }) => startMs > 3e6).map(({ startMs }) => Math.floor(startMs / 5000))).size,
  ).toBeLessThan(50);
});

it('counts instances in part of each minute only when every culprit has much traffic', () => {
  const period = { fromMs: 0, toMs: MINUTE };
  const minute = (service, peer, count) => ({ timeMs: 0, service, peer, durations: [[bucketOf(10)], [count]] });
  const durations = [minute('order', '', 100_000), minute('order', 'pg', 50_000), minute('order', 'tax', 900)];
  const secondsFor = (...services) => {
    const surges = services.map((service) => ({ service, startMs: 0, lastMs: 30_000 }));
    return secondsToCount({ surges, fleet: { serviceOf: (_, peer) => peer } }, [period], durations);
  };
  expect([['order'], ['order', 'pg'], ['pg', 'tax'], ['silent']].map((names) => secondsFor(...names))).toEqual([
    3, 6, 60, 60,
  ]);
});
