import { describe, expect, test } from 'vitest';
import { derivedId, parseTraceparent } from '@/lib/telemetry/ids';
import { interpretSpan } from '@/lib/telemetry/interpret';
import { templatePath } from '@/lib/telemetry/route-template';
import { rawSpan } from '../support/trace-builder';

const factsOf = (attributes, fields) => interpretSpan(rawSpan({ attributes, ...fields }));
const exception = (type, message) => [
  { timeUs: 0, name: 'exception', attributes: { 'exception.type': type, 'exception.message': message } },
];

test('old and new conventions give the same facts', () => {
  const facts = {
    method: 'GET',
    path: '/orders/17',
    route: '/orders/{id}',
    httpStatus: 504,
    peer: 'order',
    address: 'order:8080',
    attempt: 2,
    failure: 'relayed-timeout',
  };
  const url = 'http://order:8080/orders/17?page=2';
  expect(
    factsOf({ 'http.method': 'GET', 'http.url': url, 'http.status_code': '504', 'http.retry_count': 1 }),
  ).toMatchObject(facts);
  expect(
    factsOf({
      'http.request.method': 'GET',
      'url.full': url,
      'server.address': 'order',
      'server.port': 8080,
      'http.response.status_code': 504,
      'http.request.resend_count': 1,
    }),
  ).toMatchObject(facts);
});

describe('how runtimes report a failed call', () => {
  test.each([
    ['23', 'The operation was aborted due to timeout', 'timeout', 'unknown'],
    ['UND_ERR_HEADERS_TIMEOUT', 'Headers Timeout Error', 'timeout', 'response'],
    ['UND_ERR_CONNECT_TIMEOUT', 'Connect Timeout Error', 'timeout', 'connect'],
    ['UND_ERR_BODY_TIMEOUT', 'Body Timeout Error', 'timeout', 'body'],
    ['ABORT_ERR', 'The operation was aborted', 'cancelled', 'unknown'],
    ['ECONNRESET', 'socket hang up', 'cancelled', 'unknown'],
    ['ECONNREFUSED', 'connect ECONNREFUSED 127.0.0.1:80', 'unreachable', 'connect'],
    ['ENOTFOUND', 'getaddrinfo ENOTFOUND stock', 'unreachable', 'dns'],
    ['Error', 'timeout exceeded when trying to connect', 'timeout', 'queue'],
    ['error', 'canceling statement due to statement timeout', 'timeout', 'deadline'],
    ['java.net.SocketTimeoutException', 'Read timed out', 'timeout', 'response'],
    ['java.net.SocketTimeoutException', 'Connect timed out', 'timeout', 'connect'],
    ['java.net.http.HttpConnectTimeoutException', '', 'timeout', 'connect'],
    ['java.util.concurrent.CancellationException', '', 'cancelled', 'unknown'],
    [
      'CallNotPermittedException',
      "CircuitBreaker 'stock' is OPEN and does not permit further calls",
      'rejected',
      'queue',
    ],
    ['System.Threading.Tasks.TaskCanceledException', 'Task Canceled', 'cancelled', 'unknown'],
    ['name_resolution_error', '', 'unreachable', 'dns'],
    ['context.deadlineExceededError', 'context deadline exceeded', 'timeout', 'deadline'],
    ['*net.OpError', 'dial tcp 192.0.2.1:80: i/o timeout', 'timeout', 'connect'],
    ['*errors.errorString', 'context canceled', 'cancelled', 'unknown'],
    [
      'ReadTimeout',
      "HTTPConnectionPool(host='stock', port=80): Read timed out. (read timeout=1)",
      'timeout',
      'response',
    ],
    [
      'ConnectTimeout',
      "HTTPConnectionPool(host='stock', port=80): Connection to stock timed out.",
      'timeout',
      'connect',
    ],
    ['PoolTimeout', '', 'timeout', 'queue'],
    ['ConnectionError', 'Max retries exceeded with url: /timeout (Connection refused)', 'unreachable', 'connect'],
    ['ValueError', 'bad json', 'error', 'unknown'],
  ])('%s: %s', (type, message, failure, phase) => {
    expect(factsOf({}, { status: 'error', events: exception(type, message) })).toMatchObject({ failure, phase });
    expect(factsOf({ 'error.type': type }, { status: 'error', statusMessage: message })).toMatchObject({
      failure,
      phase,
    });
  });

  test('an aborted fetch has no status at all', () => {
    expect(factsOf({ 'http.request.method': 'GET', 'url.full': 'http://stock/' }).failure).toBe('cancelled');
  });

  test('a 404 and an exception that was handled are no failures', () => {
    expect(factsOf({ 'http.response.status_code': 404, 'error.type': '404' }, { status: 'error' }).failure).toBe(
      'none',
    );
    expect(factsOf({}, { events: exception('TimeoutError', '') }).failure).toBe('none');
  });

  test.each([
    { 'rpc.grpc.status_code': 4 },
    { 'rpc.response.status_code': 'DEADLINE_EXCEEDED' },
    { 'rpc.status_code': 'DEADLINE_EXCEEDED' },
  ])('gRPC: %o', (attributes) =>
    expect(factsOf(attributes)).toMatchObject({ protocol: 'grpc', failure: 'timeout', phase: 'deadline' }),
  );

  test('a long stream that ends by its deadline is healthy', () => {
    expect(
      factsOf({ 'rpc.grpc.status_code': 4 }, { name: 'flags.Service/EventStream', durationUs: 600e6, status: 'error' })
        .failure,
    ).toBe('none');
  });

  test("Envoy's flags outrank its status", () => {
    const tags = {
      component: 'proxy',
      'http.status_code': '200',
      response_flags: 'UT',
      upstream_cluster: 'outbound|80||stock.shop.svc.cluster.local',
    };
    expect(factsOf(tags, { kind: 'server' })).toMatchObject({
      origin: 'proxy',
      failure: 'timeout',
      peer: 'stock.shop',
    });
  });
});

test('a sampling rate becomes a weight', () => {
  expect(factsOf({}, { traceState: 'vendor=1,ot=rv:00ff;th:c' }).weight).toBe(4);
  expect(factsOf({ SampleRate: 20 }).weight).toBe(20);
  expect(factsOf({ SampleRate: -1 }).weight).toBe(1);
});

test.each([
  ['/orders/17/items/3', '/orders/{id}/items/{id}'],
  ['/users/0b6e3f0c-4d1a-4a57-9a53-2f0d6c1e7b11', '/users/{id}'],
  ['/products/OLJCESPC7Z', '/products/{id}'],
  ['/pay/ch_3NqF8a2eZvKYlo2C1x', '/pay/{id}'],
  ['/users/ann@example.com', '/users/{id}'],
  ['/invoices/2041.pdf', '/invoices/{id}.pdf'],
  ['/api/v2/oauth2/add-to-cart', '/api/v2/oauth2/add-to-cart'],
  ['/l7-retry', '/l7-retry'],
  ['/', '/'],
])('the route of %s is %s', (path, route) => expect(templatePath(path)).toBe(route));

test('derived ids never change, since stored ones must keep matching', () => {
  expect(derivedId('hopwatch')).toMatchInlineSnapshot(`"2790ea5b1e366758e62a99ca43d30cd1"`);
  expect(new Set(Array.from({ length: 20_000 }, (_, i) => derivedId(`line ${i}`).slice(0, 16))).size).toBe(20_000);
});

test('a traceparent needs a real trace id', () => {
  expect(parseTraceparent(`00-${'AB'.repeat(16)}-${'1'.repeat(16)}-01`)).toEqual({
    traceId: 'ab'.repeat(16),
    spanId: '1'.repeat(16),
  });
  expect(parseTraceparent(`00-${'0'.repeat(32)}-${'1'.repeat(16)}-01`)).toBeNull();
});
