import { expect, it } from 'vitest';
import { sql } from '@/db/engine/sql';
import { weeksWithRequests } from '@/db/queries/reports/traffic';
import { weeklyReport } from '@/db/queries/reports/weekly-report';
import { DEMO_SLOS } from '@/demo/history/history';
import { REPORT_FORMATS } from '@/lib/reports/render/formats';
import { resolveWeek } from '@/lib/reports/week';
import { fillHistory } from '@/server/jobs/demo-history';
import { NO_POLICIES } from '@/test/support/policies';
import { useStore } from '../support/database';

const store = useStore();

it('fills three labelled weeks once, through a crash, and leaves the last hour alone', async () => {
  let batches = 0;
  async function ingest(batch, options) {
    const result = await store.write(batch, options);
    if (++batches === 2) throw new Error('killed after the write');
    return result;
  }
  const fill = () => fillHistory({ db: store.db, ingest }, 'UTC', new AbortController().signal);
  await expect(fill()).rejects.toThrow('killed');
  await fill();
  const written = batches;
  await fill();
  expect(batches).toBe(written);

  const [stored] = await store.db.query(sql`
    SELECT count() - uniqExact(trace_id, span_id) AS repeats, max(start_us + duration_us) / 1000 AS lastMs,
      groupUniqArray(environment) AS environments FROM spans`);
  expect(stored).toMatchObject({ repeats: 0, environments: ['synthetic'] });
  expect(stored.lastMs).toBeLessThan(Date.now() - 3_600_000);
  expect((await weeksWithRequests(store.db, 'UTC', Date.now())).length).toBeGreaterThanOrEqual(3);

  await store.diagnose();
  const week = resolveWeek('last', 'UTC', Date.now());
  const report = await weeklyReport(store.db, week, { slos: DEMO_SLOS, policies: NO_POLICIES, baseUrl: '' });
  expect(REPORT_FORMATS.markdown.render(report)).toMatch(/^# Weekly report \S+ \(synthetic\)/);
  expect(report.incidents.map(({ service }) => service)).toEqual(['prices', 'supplier', 'carrier']);
  expect(report.culprits[0]).toMatchObject({ service: 'supplier', weeksRunning: 3 });
  expect(report.creepingHops.map(({ callee }) => callee)).toEqual(['payments']);
  expect(report.chronicFallbacks.map(({ target }) => target)).toEqual(['prices']);
  expect(report.todo.map(({ kind }) => kind)).toEqual(expect.arrayContaining(['inversion', 'no-backoff']));
}, 180_000);
