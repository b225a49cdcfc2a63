import { beforeAll, describe, expect, it } from 'vitest';
import { raw } from '@/db/engine/sql';
import { storeObservations } from '@/db/writes/store-observations';
import { weeksWithRequests } from '@/db/queries/reports/traffic';
import { weeklyReport } from '@/db/queries/reports/weekly-report';
import { REPORT_FORMATS } from '@/lib/reports/render/formats';
import { summaryOf } from '@/lib/reports/summary';
import { resolveWeek } from '@/lib/reports/week';
import { DAY_MS } from '@/lib/time-range';
import { slosSchema } from '@/server/config/slos';
import { sendDueReports } from '@/server/jobs/send-reports';
import { NO_POLICIES } from '@/test/support/policies';
import { useStore } from '../support/database';
import { MONDAY_MS, plantedEvents, plantedRequests, WEEK_MS, ZONE } from './traffic';

const store = useStore();
const requests = plantedRequests();
const AFTER_MS = MONDAY_MS + WEEK_MS + DAY_MS;
const slos = slosSchema.parse([
  { name: 'up', target: 0.99, window: '14d' },
  { name: 'fast', target: 0.5, threshold: '500ms' },
]);
const options = { slos, policies: NO_POLICIES, baseUrl: 'https://hopwatch.example.com' };
const reportAt = (nowMs, id = '2020-W53') => weeklyReport(store.db, resolveWeek(id, ZONE, nowMs), options, nowMs);

const during = (fromMs, lengthMs) => requests.filter(({ timeMs }) => timeMs >= fromMs && timeMs < fromMs + lengthMs);
const count = (some, ...kinds) => some.filter(({ kind }) => kinds.includes(kind)).length;
const nearestRank = (values, share) => values.toSorted((a, b) => a - b)[Math.ceil(share * values.length - 1e-9) - 1];
const withinAPercent = (value) => expect.toSatisfy((actual) => Math.abs(actual / value - 1) < 0.01, `near ${value}`);

function expected(some) {
  const durations = some.map(({ durationMs }) => durationMs);
  return {
    requests: some.length,
    timeouts: count(some, 'timeout'),
    timeoutRate: count(some, 'timeout') / some.length,
    errors: count(some, 'error'),
    retries: count(some, 'retried'),
    p95Ms: withinAPercent(nearestRank(durations, 0.95)),
    p99Ms: withinAPercent(nearestRank(durations, 0.99)),
  };
}

let report;
const thisWeek = during(MONDAY_MS, WEEK_MS);
const weekBefore = during(MONDAY_MS - WEEK_MS, WEEK_MS);

beforeAll(async () => {
  await store.write({ spans: requests.flatMap(({ spans }) => spans), events: plantedEvents() }, { imported: true });
  await store.diagnose();
  report = await reportAt(AFTER_MS);
}, 120_000);

describe('week 53 in a half-hour zone, against the raw records', () => {
  it('has the traffic of the week, of each day, and of the weeks before', () => {
    expect(report).toMatchObject({
      from: '2020-12-28T00:00:00+05:30',
      to: '2021-01-04T00:00:00+05:30',
      inProgress: false,
    });
    expect(report.totals).toMatchObject({ ...expected(thisWeek), fallbacks: 28, atLeast: ['p95Ms', 'p99Ms'] });
    expect(report.previous).toMatchObject({ ...expected(weekBefore), fallbacks: 0 });
    expect(report.days).toMatchObject(
      [0, 1, 2, 3, 4, 5, 6].map((day) => expected(during(MONDAY_MS + day * DAY_MS, DAY_MS))),
    );
    expect(report.trend).toMatchObject(
      [51, 52, 53].map((n) => ({ week: `2020-W${n}`, ...expected(during(MONDAY_MS + (n - 53) * WEEK_MS, WEEK_MS)) })),
    );
    expect(report.summary[0]).toContain(`${count(thisWeek, 'timeout')} of ${thisWeek.length} requests timed out`);
    expect(report.caveats).toEqual([]);
  });

  it('has attainment and error budgets', () => {
    const goodShare = (some) => count(some, 'ok', 'retried') / some.length;
    expect(report.slos[0]).toMatchObject({
      attainment: goodShare(thisWeek),
      met: false,
      previousAttainment: goodShare(weekBefore),
      budgetLeft: expect.closeTo(1 - (1 - goodShare(thisWeek)) / 0.01, 5),
      windowBudgetLeft: expect.closeTo(1 - (1 - goodShare([...weekBefore, ...thisWeek])) / 0.01, 5),
    });
    expect(report.slos[1]).toMatchObject({
      good: thisWeek.filter(({ durationMs }) => durationMs <= 500).length,
      met: true,
    });
  });

  it('names the repeat culprit, the incident, the breaker and the chronic fallback', () => {
    expect(report.culprits[0]).toMatchObject({
      ...{ caller: 'order', service: 'supplier', weeksRunning: 3 },
      count: count(thisWeek, 'timeout'),
      previousCount: count(weekBefore, 'timeout'),
      share: count(thisWeek, 'timeout') / count(thisWeek, 'timeout', 'error'),
    });
    expect(report.incidents).toMatchObject([{ service: 'supplier', start: '2020-12-30T10:00:00+05:30', timeouts: 37 }]);
    expect(report.recovery.medianMs).toEqual(withinAPercent(36 * 20_000));
    expect(report.breakers).toMatchObject([{ name: 'supply', openMs: 240_000, trips: 1 }]);
    expect(report.chronicFallbacks).toMatchObject([{ target: 'reviews', kind: 'cache', count: 28 }]);
  });

  it("keeps the capitals of a service's name in the first task", () => {
    const todo = [{ suggestion: { action: 'Orders.Api needs a limit for each route when it calls stock.' } }];
    expect(summaryOf({ ...report, todo }).at(-1)).toContain('Orders.Api needs');
  });

  it('finds the hop that creeps, and puts the inversion first on the list', () => {
    const p99Of = (weeksAgo) => {
      const spans = during(MONDAY_MS - weeksAgo * WEEK_MS, WEEK_MS).flatMap((request) => request.spans);
      return nearestRank(
        spans.filter(({ peer }) => peer === 'payments').map(({ durationUs }) => durationUs / 1000),
        0.99,
      );
    };
    expect(report.creepingHops[0]).toMatchObject({ callee: 'payments', limitMs: 400, weeksLeft: 2 });
    expect(report.creepingHops[0].p99sMs).toEqual([2, 1, 0].map(p99Of).map(withinAPercent));
    expect(report.todo[0]).toMatchObject({ kind: 'inversion', callee: 'supplier' });
  });
});

it('compares a week in progress with the same part of the one before', async () => {
  const elapsedMs = 3.3 * DAY_MS;
  const partial = await reportAt(MONDAY_MS + elapsedMs);
  expect(partial.totals).toMatchObject(expected(during(MONDAY_MS, elapsedMs)));
  expect(partial.previous).toMatchObject(expected(during(MONDAY_MS - WEEK_MS, elapsedMs)));
  expect(partial.days).toHaveLength(4);
  expect(partial.caveats).toEqual([expect.stringContaining('in progress: figures run to Thu 07:12')]);
});

it('says so when a week has data for only some days, or none', async () => {
  const sparse = await reportAt(AFTER_MS + WEEK_MS, '2021-W01');
  expect(sparse).toMatchObject({ comparable: false, totals: { requests: 1 } });
  expect(sparse.caveats[0]).toBe('Requests were recorded on only 1 of 7 days.');
  const empty = await reportAt(AFTER_MS, '2020-W30');
  expect(empty).toMatchObject({ summary: ['No requests were recorded in this week.'], previous: null });
  for (const { render } of Object.values(REPORT_FORMATS)) expect(render(empty)).toContain('No requests were recorded');
  const weeks = await weeksWithRequests(store.db, ZONE, AFTER_MS);
  expect(weeks.map(({ id }) => id)).toEqual(['2021-W01', '2020-W53', '2020-W52', '2020-W51']);
});

it('renders each format with the same figures, and with names as plain text', () => {
  const [html, markdown, csv, json] = Object.values(REPORT_FORMATS).map(({ render }) => render(report));
  for (const text of [html, markdown, csv]) expect(text).not.toMatch(/NaN|undefined|\[object/);
  expect(html).toContain(`<b>${thisWeek.length}</b>`);
  expect(html).toContain('=&#60;img src=x');
  expect(html).not.toMatch(/<(img|script|link)|url\(/);
  expect(markdown).toContain(`| Requests | ${thisWeek.length} | ${weekBefore.length} |`);
  expect(markdown).toContain('=\\<img src=x onerror=alert(1)\\>\\|\\[a\\](b) @\u2060here');
  expect(csv).toContain(`\r\n2020-W53,totals,,requests,${thisWeek.length}\r\n`);
  expect(csv).toContain(",service,'=<img");
  expect(JSON.parse(json)).toEqual(report);
});

it.each(['html', 'markdown', 'csv'])('drops terminal codes from %s', (format) => {
  const text = REPORT_FORMATS[format].render({
    ...report,
    summary: ['The \u001b[1;31mcart\u001b[0m service was slow.'],
  });
  expect(text).toContain('The cart service was slow.');
  expect(text).not.toContain('\u001b');
});

it('sends a report once, late if need be, and again only if queueing failed', async () => {
  const sent = [];
  const schedule = { ...options, day: 'monday', time: '09:00', zone: ZONE };
  const sendAt = (time, queue = async ({ week }) => void sent.push(week)) =>
    sendDueReports(store.db, schedule, queue, Date.parse(`${time}+05:30`));

  await sendAt('2020-12-16T12:00');
  await sendAt('2020-12-21T08:59');
  expect(sent).toEqual([]);
  await store.reopen();
  await expect(sendAt('2020-12-23T17:00', () => Promise.reject(new Error('disk full')))).rejects.toThrow('disk full');
  await sendAt('2020-12-23T17:01');
  await store.reopen();
  await sendAt('2020-12-23T17:02');
  expect(sent).toEqual(['2020-W51']);
}, 120_000);

it("is the same once raw spans have expired, apart from examples and incidents' reasons", async () => {
  await storeObservations(store.db);
  for (const table of ['spans', 'verdicts', 'logs']) await store.db.command(raw(`TRUNCATE TABLE ${table}`));
  const withoutExamples = ({ todo, incidents, ...rest }) => ({
    ...rest,
    incidents: incidents.map(({ reason: _reason, ...incident }) => incident),
    todo: todo.map(({ examples: _examples, ...task }) => task),
  });
  const later = await reportAt(AFTER_MS);
  expect(withoutExamples(later)).toEqual(withoutExamples(report));
  expect(later.incidents[0].reason).toMatchObject({ kind: 'unknown', summary: expect.stringContaining('expired') });
}, 120_000);
