import { expect, it, onTestFinished } from 'vitest';
import { resolveWeek } from '@/lib/reports/week';
import { DAY_MS } from '@/lib/time-range';
import { useStore } from '../support/database';
import { startReceiver } from '../support/receivers';
import { startServer } from '../support/server';
import { makeRequest } from '../support/stored-telemetry';

const store = useStore();

it('a report that fell due while the server was down reaches its receiver, through a failed first try', async () => {
  const week = resolveWeek('last', 'UTC', Date.now());
  const startUs = (week.toMs - DAY_MS) * 1000;
  await store.write({ spans: [true, false, false].flatMap((timeout) => makeRequest({ timeout, startUs }).spans) });
  await store.diagnose();
  await store.db.close();

  const receiver = await startReceiver((_, count) => [count === 1 ? 503 : 200]);
  onTestFinished(receiver.stop);
  const config = {
    publicUrl: 'https://hopwatch.example',
    receivers: [{ name: 'sre', type: 'webhook', url: receiver.url }],
    reports: { notify: ['sre'], day: 'monday', time: '00:00' },
  };
  const server = await startServer({ config, dataDir: store.dataDir, pages: false });
  onTestFinished(() => server.stop());

  await expect
    .poll(() => receiver.received.map(({ headers }) => headers['webhook-id']), { timeout: 60_000 })
    .toEqual([`report-${week.id}`, `report-${week.id}`]);
  expect(receiver.received[1].json).toEqual({
    type: 'report',
    week: week.id,
    subject: `Weekly report ${week.id}`,
    summary: expect.stringContaining('1 of 3 requests timed out'),
    url: `https://hopwatch.example/reports/${week.id}`,
    markdown: expect.stringContaining('order → supplier'),
    report: expect.objectContaining({ totals: expect.objectContaining({ requests: 3, timeouts: 1 }) }),
  });
});
