import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { startJaeger } from '@/bench/harness/jaeger';
import { toOtlpJson } from '@/lib/telemetry/to-otlp-json';
import { startServer, tempDir } from '../support/server';
import { SLOW_TRACE_ID, slowQueryRequest } from '../support/trace-stores';

const eventually = (check) => vi.waitFor(check, { timeout: 150_000, interval: 500 });
const folder = tempDir();
let jaeger, server;

beforeAll(async () => {
  jaeger = await startJaeger(join(folder, 'badger'));
  server = await startServer({ config: { sources: { traceStores: [{ type: 'jaeger', url: jaeger.url }] } } });
});

afterAll(async () => {
  await server?.stop();
  await jaeger?.stop();
  rmSync(folder, { recursive: true });
});

async function sendToJaeger(spans) {
  const request = {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(toOtlpJson(spans)),
  };
  expect((await fetch(`${jaeger.otlpHttpUrl}/v1/traces`, request)).status).toBe(200);
}

const culprits = async () => (await server.getJson('/api/v1/summary')).culprits.map(({ service }) => service);
const storeStatus = async () => (await server.getJson('/api/v1/sources')).traceStores[0];

test('a log line leads to its trace in Jaeger, and to the span that comes late', async () => {
  const { line, spans } = slowQueryRequest(Date.now() - 2000);
  await sendToJaeger(spans.slice(0, 1));
  await server.sendGatewayLogs(line);
  await eventually(async () => expect(await culprits()).toEqual(['catalog']));
  await sendToJaeger(spans.slice(1));
  await eventually(async () => expect(await culprits()).toEqual(['postgres.test']));
  expect(await server.getJson('/api/v1/summary')).toMatchObject({ requests: 1, timeouts: 1, services: ['nginx'] });
  expect(await storeStatus()).toMatchObject({ asked: 1, found: 1, problem: '' });
  expect(await server.getJson(`/api/v1/traces/${SLOW_TRACE_ID}`)).toMatchObject({
    verdict: { outcome: 'timeout', culprit: { caller: 'catalog', address: 'postgres.test:5432' } },
    fetchedFrom: [{ store: 'jaeger', url: `${jaeger.url}/trace/${SLOW_TRACE_ID}` }],
  });
});

test('a trace with a 64-bit id and no log line is fetched when someone asks for it', async () => {
  const shortId = '00a1b2c3d4e5f607';
  await sendToJaeger(slowQueryRequest(Date.now() - 60_000, shortId.padStart(32, '0')).spans);
  await eventually(async () => expect((await server.getJson(`/api/v1/traces/${shortId}`)).spans).toHaveLength(2));
  expect((await server.getJson(`/api/v1/traces/${'f'.repeat(32)}`)).message).toContain('No trace has this id');
  expect(await server.getJson('/api/v1/summary')).toMatchObject({ requests: 1, services: ['nginx'] });
});

test('when Jaeger dies, the log is still diagnosed and the Sources page says why there are no traces', async () => {
  await jaeger.stop('SIGKILL');
  await server.sendGatewayLogs(slowQueryRequest(Date.now() - 2000, 'd'.repeat(32)).line);
  await eventually(async () => expect((await storeStatus()).problem).toContain('could not be reached'));
  expect(await server.getJson('/api/v1/summary')).toMatchObject({ timeouts: 2 });
  expect(await (await fetch(`${server.url}/sources`)).text()).toContain('No traces can be fetched from jaeger');
});
