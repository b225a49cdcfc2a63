import { expect, test } from 'vitest';
import { diagnose, diagnoseRequests } from '@/lib/diagnosis/diagnose';
import { groupByTrace } from '@/lib/diagnosis/group-traces';
import { serviceLinks } from '@/lib/diagnosis/service-links';
import { traceIdOfRequestId } from '@/lib/telemetry/ids';
import { call, logLine, query, READ_TIMEOUT, server, trace, TRACE_ID } from '../support/trace-builder';

const parentOf = ({ tree }, id) => tree.nodes.find((node) => node.span.spanId === id).parent?.span.spanId;
const timedOutLine = (service, upstream, options) =>
  logLine(service, 0, 1001, { status: 504, failure: 'timeout', parent: 'caller', id: service, ...options }, [
    upstream,
    0,
    1001,
    READ_TIMEOUT,
  ]);
const slowOrder = (options) => server('order', 2, 1001, { id: 'order', parent: 'caller', ...options }, query(5, 1500));

test('each backend that a gateway tried goes under its own attempt', () => {
  const line = logLine('nginx', 0, 1030, { parent: 'caller' }, ['a:80', 0, 1001, READ_TIMEOUT], ['b:80', 1001, 1030]);
  const diagnosis = diagnose({
    spans: trace(line, slowOrder(), server('order', 1003, 1028, { id: 'quick', parent: 'caller' })),
  });
  expect([parentOf(diagnosis, 'order'), parentOf(diagnosis, 'quick')]).toEqual(['nginx-try1', 'nginx-try2']);
  expect(diagnosis.verdict).toMatchObject({ outcome: 'degraded', attempts: 2, culprit: { service: 'postgres' } });
});

test('a gateway in the middle of a trace goes between the client and the server span', () => {
  const web = server('web', 0, 1010, { status: 504 }, call('nginx', 0, 1004, { id: 'caller', status: 504 }));
  const diagnosis = diagnose({ spans: trace(web, timedOutLine('nginx', 'a:80'), slowOrder()) });
  expect([parentOf(diagnosis, 'nginx'), parentOf(diagnosis, 'order')]).toEqual(['caller', 'nginx-try1']);
  expect(diagnosis.verdict).toMatchObject({
    request: { service: 'web' },
    firedBy: { service: 'nginx' },
    culprit: { service: 'postgres' },
  });
});

test.each([
  [
    'the inner timer fires',
    logLine('edge', 0, 1002, { status: 504, failure: 'relayed-timeout', parent: 'caller' }, [
      'lb:80',
      0,
      1002,
      { failure: 'relayed-timeout', httpStatus: 504 },
    ]),
    timedOutLine('inner', 'a:80'),
    'inner',
  ],
  [
    'the outer timer fires',
    timedOutLine('edge', 'lb:80'),
    logLine('inner', 1, 1002, { status: 499, failure: 'abandoned', parent: 'caller' }, [
      'a:80',
      1,
      1002,
      { failure: 'cancelled' },
    ]),
    'edge',
  ],
  [
    'the inner one waits on',
    timedOutLine('edge', 'lb:80'),
    logLine('inner', 1, 1503, { parent: 'caller' }, ['a:80', 1, 1503]),
    'edge',
  ],
])('two gateways in a row are one request when %s', (_, outer, inner, firedBy) => {
  const diagnoses = diagnoseRequests({ spans: trace(inner, { ...slowOrder(), to: inner.to - 1 }, outer) });
  expect(diagnoses.map(({ verdict }) => verdict)).toMatchObject([
    {
      request: { service: 'edge' },
      outcome: 'timeout',
      firedBy: { service: firedBy },
      culprit: { service: 'postgres' },
    },
  ]);
});

test('two requests through one gateway under one trace id stay two', () => {
  const spans = trace(timedOutLine('nginx', 'a:80', { id: 'one' }), timedOutLine('nginx', 'a:80', { id: 'two' }));
  expect(diagnoseRequests({ spans }).map(({ verdict }) => verdict.request.spanId)).toEqual(['one', 'two']);
});

test.each([
  ['a traced backend', [slowOrder({ parent: undefined })], 'postgres'],
  ['an untraced backend', [], 'a'],
])("a gateway's log line and own span are one hop, before %s", (_, behind, culprit) => {
  const own = server(
    'front-proxy',
    0,
    1001,
    { status: 504, parent: 'caller', facts: { origin: 'proxy', failure: 'timeout' } },
    ...behind,
  );
  const diagnoses = diagnoseRequests({ spans: trace(own, timedOutLine('envoy', 'a:80')) });
  expect(diagnoses.map(({ verdict }) => verdict.culprit.service)).toEqual([culprit]);
  expect(serviceLinks(diagnoses[0].tree)).toContainEqual({
    caller: 'envoy',
    peer: '',
    callee: 'front-proxy',
    relation: 'same',
  });
});

test('a line with only a request id joins the trace whose spans carry it', () => {
  const requestId = 'req-7f3a';
  const line = trace(timedOutLine('nginx', 'a:80', { parent: '' })).map((span) => ({
    ...span,
    requestId,
    traceId: traceIdOfRequestId(requestId),
  }));
  const traces = groupByTrace({ spans: [...line, ...trace(slowOrder({ parent: '', facts: { requestId } }))] });
  expect(traces).toHaveLength(1);
  const { verdict, tree } = diagnose(traces[0]);
  expect(verdict).toMatchObject({ traceId: TRACE_ID, request: { service: 'nginx' }, culprit: { service: 'postgres' } });
  expect(serviceLinks(tree)).toEqual([{ caller: 'nginx', peer: 'a', callee: 'order', relation: 'calls' }]);
});

test("a mesh's sidecar logs nest by request id", () => {
  const facts = { requestId: 'r1' };
  const edge = timedOutLine('envoy', 'web:80', { id: 'edge', parent: '', path: '/page', facts });
  const quick = logLine('envoy', 5, 20, { id: 'quick', path: '/details', facts }, ['details:80', 5, 20]);
  const slow = logLine('envoy', 22, 3000, { id: 'slow', path: '/reviews', facts }, ['reviews:80', 22, 3000]);
  expect(diagnoseRequests({ spans: trace(slow, quick, edge) }).map(({ verdict }) => verdict.culprit.service)).toEqual([
    'reviews',
  ]);
});

test("with no durations, the client's leaving is put down to the try that was cut off", () => {
  const line = logLine('nginx', 0, 0, { status: 499, failure: 'abandoned', facts: { untimed: true } }, [
    'a:80',
    0,
    0,
    { failure: 'cancelled', untimed: true },
  ]);
  expect(diagnose({ spans: trace(line) }).verdict).toMatchObject({
    outcome: 'abandoned',
    culprit: { address: 'a:80' },
  });
});
