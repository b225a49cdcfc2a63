import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { startServer } from '../support/server';
import { buildGoPeer, buildJavaPeer, buildPythonPeer } from './peers/build';
import { expectGrpcVerdicts, expectJavaResilience, expectJavaVerdicts, statesOf } from './peers/expectations';
import { startPeer } from './peers/start';
import { startTap } from './peers/tap';

const WITH_A_BUILD = { timeout: 1_200_000 };
const PATIENTLY = { timeout: 60_000, interval: 250 };

let server;
beforeAll(async () => void (server = await startServer()));
afterAll(() => server?.stop());

const statusOf = async (address, path) => (await fetch(`http://${address}${path}`)).status;

/** `/slow` never answers, `/broken` always fails, and `/flaky` fails twice. */
async function startSupplier() {
  let flakyCalls = 0;
  const supplier = createServer(({ url }, response) => {
    if (url !== '/slow')
      response.writeHead(url === '/broken' || (url === '/flaky' && ++flakyCalls <= 2) ? 503 : 200).end();
  }).listen(0, '127.0.0.1');
  await once(supplier, 'listening');
  onTestFinished(() => supplier.close().closeAllConnections());
  return `http://127.0.0.1:${supplier.address().port}`;
}

test('a gRPC deadline between Go and Python is blamed on the callee, either way round', WITH_A_BUILD, async () => {
  const [go, python] = await Promise.all([buildGoPeer(), buildPythonPeer()]);
  const tap = await startTap(server.otlpHttpUrl, 'grpc-deadline');
  const stockGo = await startPeer([...go, 'serve'], 'stock-go', tap.url);
  const stockPython = await startPeer([...python, 'serve'], 'stock-python', tap.url);

  for (const checkout of [
    await startPeer([...go, 'call', stockPython], 'checkout-go', tap.url),
    await startPeer([...python, 'call', stockGo], 'checkout-python', tap.url),
  ]) {
    await expect.poll(() => statusOf(checkout, '/checkout/warm-up'), PATIENTLY).toBe(200);
    expect(await statusOf(checkout, '/checkout/fast')).toBe(200);
    expect(await statusOf(checkout, '/checkout/slow')).toBe(500);
  }
  await expectGrpcVerdicts(server, tap.documents);
});

test('Resilience4j and Hystrix under the Java agent give their verdicts and transitions', WITH_A_BUILD, async () => {
  const java = await buildJavaPeer();
  const tap = await startTap(server.otlpHttpUrl, 'java-agent');
  const shop = await startPeer([...java, await startSupplier()], 'shop-java', tap.url, {
    OTEL_METRIC_EXPORT_INTERVAL: '1000',
    OTEL_INSTRUMENTATION_MICROMETER_ENABLED: 'true',
    OTEL_INSTRUMENTATION_HYSTRIX_EXPERIMENTAL_SPAN_ATTRIBUTES: 'true',
    OTEL_INSTRUMENTATION_COMMON_PEER_SERVICE_MAPPING: '127.0.0.1=supplier',
  });
  const get = (path) => statusOf(shop, path);
  const latestState = async (name) => (await statesOf(server, name)).at(-1);

  expect(await get('/direct/fast')).toBe(200);
  expect(await get('/retry/flaky')).toBe(200);
  expect(await Promise.all([get('/direct/slow'), get('/limited/slow')])).toEqual([500, 500]);

  for (const path of ['/quiet/broken', '/quiet/broken', '/logged/broken', '/logged/broken', '/logged/rejected']) {
    expect(await get(path)).toBe(500);
  }
  for (const name of ['quiet', 'logged']) {
    await expect.poll(() => latestState(name), PATIENTLY).toBe('half-open');
    expect(await get(`/${name}/fast`)).toBe(200);
  }

  await expect.poll(() => get('/hystrix/broken').then(() => latestState('Recommend')), PATIENTLY).toBe('open');
  await expect.poll(() => get('/hystrix/fast').then(() => latestState('Recommend')), PATIENTLY).toBe('closed');

  await expectJavaResilience(server);
  await expectJavaVerdicts(server, tap.documents);
});
