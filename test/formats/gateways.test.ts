import { expect, test } from 'vitest';
import { alb, API_GATEWAY, APIPARK, KONG, TRAEFIK } from './examples';
import { answersTo, isoOf, readLine } from './reading';

const json = (base, changes) => JSON.stringify({ ...base, ...changes });
const haproxy = (server, timers, status, state, retries = '0') =>
  `203.0.113.5:4360 [08/Mar/2026:16:02:45.083] fe ${server} ${timers} ${status} 198 - - ${state} 1/1/0/0/${retries} 0/0 "GET /a HTTP/1.1"`;
const istio = (response, cluster) =>
  `[2026-03-08T16:02:45.120Z] "GET /a HTTP/1.1" ${response} - "-" "curl/8" "r1" "reviews:9080" "192.0.2.11:9080" ${cluster} - 10.0.0.1:9080 10.0.0.2:5 - default`;
const OUTBOUND = 'outbound|9080||reviews.shop.svc.cluster.local';
const CADDY = {
  level: 'error',
  ts: 1772985765.97,
  request: { remote_ip: '::1', remote_port: '5', method: 'GET', uri: '/a' },
};
const caddyAccess = (changes) =>
  json(CADDY, { logger: 'http.log.access.log0', msg: 'handled request', duration: 2.5, ...changes });

const timeout = (phase, more = {}) => ({ outcome: 'timeout', phase, ...more });

test.each([
  [
    'HAProxy: a client that never sends',
    haproxy('fe/<NOSRV>', '-1/-1/-1/-1/5001', 408, 'cR--'),
    timeout('send', { culprit: undefined }),
  ],
  [
    'HAProxy: a client that leaves in the queue',
    haproxy('be/<NOSRV>', '0/300/-1/-1/300', -1, 'CQ--'),
    { outcome: 'abandoned', culprit: 'be', status: null },
  ],
  ['HAProxy: a server that aborts', haproxy('be/s', '0/0/0/-1/3', 502, 'SH--'), { outcome: 'error', address: 'be/s' }],
  [
    'HAProxy: a redirect, logged early',
    haproxy('fe/<NOSRV>', '0/-1/-1/-1/+0', 302, 'LR--'),
    { outcome: 'ok', attempts: 0 },
  ],
  [
    'HAProxy: tcplog',
    '203.0.113.5:4360 [08/Mar/2026:16:02:45.083] db db/s 0/-1/3001 0 sC 1/1/0/0/2 0/0',
    timeout('connect', { attempts: 3 }),
  ],
  [
    'HAProxy: CLF',
    '203.0.113.5 - - [08/Mar/2026:16:02:45 +0000] "GET /a HTTP/1.1" 503 217 "" "" 4360 083 "fe" "be" "s" 0 0 -1 -1 905 sC-- 1 1 0 0 2 0 0 "" ""',
    timeout('connect', { attempts: 3, address: 'be/s' }),
  ],
  [
    'Istio: a route timeout',
    istio('504 UT response_timeout - "-" 0 24 500', OUTBOUND),
    timeout('response', { culprit: 'reviews.shop' }),
  ],
  ['Istio before 1.9', istio('503 UF,URX "-" "-" 0 91 30050', OUTBOUND), timeout('connect')],
  [
    "Istio: a sidecar's caller hangs up",
    istio('0 DC downstream_remote_disconnect - "-" 0 0 500', 'inbound|9080||'),
    { outcome: 'abandoned', culprit: 'reviews' },
  ],
  [
    'Envoy: a gRPC deadline that the upstream reports',
    '{"timestamp":"2026-03-08T16:02:45.120Z","path":"/s.S/Get","response_code":"200","responseFlags":"-","grpc_status":"DeadlineExceeded","upstreamHost":"a:1"}',
    { outcome: 'timeout', address: 'a:1' },
  ],
  [
    'Traefik: a 504 of unknown origin',
    json(TRAEFIK, { Duration: 2e9, OriginContentSize: 99 }),
    timeout(undefined, { culprit: 'orders' }),
  ],
  [
    'Traefik: a retry',
    json(TRAEFIK, { DownstreamStatus: 200, OriginStatus: 200, RetryAttempts: 1 }),
    { outcome: 'degraded', attempts: 2, address: '' },
  ],
  [
    'Traefik: a client that leaves',
    json(TRAEFIK, { DownstreamStatus: 499, OriginStatus: 499 }),
    { outcome: 'abandoned' },
  ],
  [
    'Caddy: its own 504, with no error record',
    caddyAccess({ status: 504, size: 0, resp_headers: { Server: ['Caddy'] }, upstream: 'a:1' }),
    timeout('response', { address: 'a:1' }),
  ],
  [
    'Caddy: a body that stalls',
    `${json(CADDY, { msg: 'aborting with incomplete response', upstream: 'a:1', duration: 0.001, error: 'reading: read tcp [::1]:9->[::1]:1: i/o timeout' })}\n${caddyAccess({ status: 200 })}`,
    timeout('body', { address: 'a:1' }),
  ],
  [
    'Caddy 2.6: a body that stalls, logged without its request',
    `${json({ level: 'error', ts: CADDY.ts }, { msg: 'aborting with incomplete response', error: 'read tcp [::1]:9->[::1]:1: i/o timeout' })}\n${caddyAccess({ status: 200 })}`,
    timeout('body', { path: '/a', address: '[::1]:1' }),
  ],
  [
    'Caddy: the console format',
    `2026/03/08 16:02:45.970\t\u001b[31mERROR\u001b[0m\thttp.log.error\tdial tcp: lookup orders on 192.0.2.53:53: no such host\t${json({ request: CADDY.request }, { duration: '2ms', status: 502 })}`,
    { outcome: 'error', address: 'orders' },
  ],
  [
    'Kong: a 504 that it passed on',
    json(KONG, { source: 'upstream', upstream_status: '504', tries: KONG.tries.slice(1) }),
    timeout(undefined, { culprit: 'orders' }),
  ],
  [
    'Kong: a rescue',
    json(KONG, { source: 'upstream', upstream_status: '504, 200', response: { status: 200 } }),
    { outcome: 'degraded', phase: 'connect', address: '192.0.2.10:80' },
  ],
  [
    'Kong: its error line counts once',
    `${json(KONG)}\n2026/03/08 16:02:48 [error] 7#0: *1 upstream timed out (110: Connection timed out) while sending request to upstream, client: 203.0.113.5, server: kong, request: "GET /orders/17 HTTP/1.1", upstream: "http://192.0.2.11:80/orders/17", host: "shop", request_id: "k1"`,
    { outcome: 'timeout', attempts: 2 },
  ],
  [
    'APIPark: a 504 that is a refusal',
    json(APIPARK, { request_time: '1', response_time: '300000' }),
    { outcome: 'error' },
  ],
  [
    'APIPark: its own timer',
    json(APIPARK, { response_body: 'dialing to the given TCP address timed out' }),
    timeout('connect'),
  ],
  ['ALB: a connect timeout', alb('-1 -1 -1', '504 -', '16:03:34.998000'), timeout('connect', { culprit: 'orders' })],
  ['ALB: a 504 that it passed on', alb('0.001 2.000 0.000', '504 504', '16:03:42.999000'), timeout(undefined)],
  ['ALB: a client that leaves', alb('0.001 -1 -1', '460 -', '16:03:40.000000'), { outcome: 'abandoned' }],
  ['ALB: no target', alb('-1 -1 -1', '503 -', '16:03:45.000000', '-'), { outcome: 'error', culprit: 'orders' }],
  [
    'Classic ELB',
    '2026-03-08T16:02:45.123456Z shop 203.0.113.5:2817 - -1 -1 -1 504 0 0 0 "GET http://shop:80/a HTTP/1.1" "curl/8" - -',
    timeout('unknown', { path: '/a', culprit: undefined }),
  ],
  [
    'API Gateway: a 504 that is no timeout',
    json(API_GATEWAY, { errorResponseType: 'INTEGRATION_FAILURE', responseLatency: '9', integrationLatency: '7' }),
    { outcome: 'error' },
  ],
  [
    'API Gateway: a 503 that is one',
    json(API_GATEWAY, { status: '503', errorResponseType: '-', responseLatency: '30003', integrationLatency: '30001' }),
    timeout('response'),
  ],
])('%s', async (_, lines, expected) => {
  expect(await answersTo(`${lines}\n`)).toMatchObject([expected]);
});

test.each([
  ['Traefik', json(TRAEFIK), '2026-03-08T16:02:45.123Z', 30_001],
  ['Kong', json(KONG), '2026-03-08T16:02:45.000Z', 3004],
  ['APIPark', json(APIPARK), '2026-03-08T16:02:45.000Z', 2001],
  ['ALB', alb('0.001 -1 -1', '504 -', '16:02:45.000000'), '2026-03-08T16:02:45.000Z', 60_000],
  ['Caddy', caddyAccess({ status: 200 }), '2026-03-08T16:02:43.470Z', 2500],
  [
    'Apache',
    '::1 - - [08/Mar/2026:16:02:45 +0000] "GET /a HTTP/1.1" 200 5 "-" "-" 2500000',
    '2026-03-08T16:02:45.000Z',
    2500,
  ],
  [
    'Classic ELB',
    '2026-03-08T16:02:45.123456Z shop 203.0.113.5:2817 10.0.0.1:80 0.001 2.498 0.001 200 200 0 29 "GET http://shop:80/ HTTP/1.1"',
    '2026-03-08T16:02:45.123Z',
    2500,
  ],
])('the start and the duration in %s', async (_, line, start, durationMs) => {
  const { server } = await readLine(line);
  expect([isoOf(server.startUs), server.durationUs / 1000]).toEqual([start, durationMs]);
});

test("APIPark's open fuse is a breaker's refusal", async () => {
  const { events } = await readLine(json(APIPARK, { status: '510', response_header: 'Strategy-Fuse=orders' }));
  expect(events).toMatchObject([{ kind: 'breaker-rejection', target: 'orders' }]);
});
