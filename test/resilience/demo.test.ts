import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { FAULTS } from '@/demo/faults';
import { startShop } from '@/demo/shop';
import { ROOT } from '../support/samples';
import { startServer } from '../support/server';

const PATIENTLY = { timeout: 90_000, interval: 300 };

let server, shop;
beforeAll(async () => {
  server = await startServer();
  shop = await startShop({ otlpHttpUrl: server.otlpHttpUrl });
});
afterAll(async () => {
  await shop?.stop();
  await server?.stop();
});

const blaming = (caller, service, cause) => ({ culprit: { caller, service, cause } });
const finding = (kind) => ({ findings: expect.arrayContaining([expect.objectContaining({ kind })]) });

test.each([
  ['slow-supplier', { outcome: 'timeout', ...blaming('inventory', 'supplier', 'slow-dependency') }],
  ['n-plus-one', { outcome: 'timeout', ...blaming('catalog', 'prices', 'many-calls') }],
  ['flaky-payments', { culprit: { service: 'payments' }, ...finding('unsafe-retry') }],
  ['bad-deploy', { outcome: 'timeout', ...blaming('gateway', 'catalog', 'self-time') }],
  ['retry-storm', { outcome: 'timeout', culprit: { service: 'carrier' }, ...finding('retry-amplification') }],
  ['own-time', { outcome: 'timeout', ...blaming('gateway', 'cart', 'self-time') }],
  ['refused', { outcome: 'error', ...blaming('order', 'payments', 'unreachable') }],
])('the fault %s gets its verdict', async (fault, verdict) => {
  // On a busy machine the first requests are slow by themselves.
  await shop.setFault('none');
  await expect
    .poll(() => shop.send(2, FAULTS[fault].request), PATIENTLY)
    .toMatchObject([{ status: 200 }, { status: 200 }]);
  await shop.setFault(fault);
  // Some faults strike every other request.
  const answers = await shop.send(2);
  const verdicts = () => Promise.all(answers.map(({ traceId }) => server.getJson(`/api/v1/traces/${traceId}`)));
  await expect
    .poll(async () => (await verdicts()).map((trace) => trace.verdict).find((one) => one?.outcome !== 'ok'), PATIENTLY)
    .toMatchObject(verdict);
});

test('the shop does not outlive a parent that is killed', async () => {
  const script = `
    const shop = await (await import('./demo/shop.ts')).startShop({ otlpHttpUrl: process.argv[1] });
    console.log(shop.url);`;
  const parent = spawn(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', script, server.otlpHttpUrl], {
    cwd: ROOT,
  });
  expect(String(await once(parent.stdout, 'data'))).toContain('http://127.0.0.1:');
  parent.kill('SIGKILL');
  // Every child holds the parent's standard error, which closes only when the last of them has ended.
  await once(parent.stderr.resume(), 'close');
});
