import { expect, test } from 'vitest';
import { answersTo, fixtureText, linesOf, read } from './reading';

const START = 1772985765000000;
const zipkin = (id, serviceName, more) => ({
  traceId: 'a1',
  id,
  name: 'get',
  timestamp: START,
  duration: 1000,
  localEndpoint: { serviceName },
  ...more,
});

test('the halves of a shared Zipkin span become a client and its server', async () => {
  const trace = [
    zipkin('3', 'stock', { parentId: '2', kind: 'CLIENT', remoteEndpoint: { serviceName: 'mysql' } }),
    zipkin('2', 'stock', { parentId: '1', kind: 'SERVER', shared: true }),
    zipkin('2', 'web', { parentId: '1', kind: 'CLIENT' }),
    { traceId: 'a1', id: '2', localEndpoint: { serviceName: 'web' }, tags: { error: 'Read timed out' } },
    zipkin('1', 'web', { kind: 'SERVER', duration: undefined }),
  ];
  for (const document of [trace, [trace]]) {
    const { spans } = await read(JSON.stringify(document));
    const chain = [spans.find((span) => span.peer === 'mysql')];
    while (chain[0].parentSpanId) chain.unshift(spans.find((span) => span.spanId === chain[0].parentSpanId));
    expect(spans).toHaveLength(4);
    expect(chain).toMatchObject([
      { service: 'web', kind: 'server', untimed: true, traceId: 'a1'.padStart(32, '0') },
      { service: 'web', kind: 'client', failure: 'timeout' },
      { service: 'stock', kind: 'server' },
      { service: 'stock', kind: 'client' },
    ]);
  }
});

test('a Jaeger trace, alone or in an API answer, with one bad span', async () => {
  const tags = (object) => Object.entries(object).map(([key, value]) => ({ key, value }));
  const span = (spanID, more) => ({
    traceID: 'T',
    spanID,
    operationName: 'GET',
    startTime: START,
    duration: 1e6,
    processID: 'p1',
    ...more,
  });
  const trace = {
    traceID: 'T',
    spans: [
      span('root', { tags: tags({ 'span.kind': 'server', 'http.status_code': 504 }) }),
      span('call', {
        references: [{ refType: 'CHILD_OF', traceID: 'T', spanID: 'root' }],
        tags: tags({ 'span.kind': 'client', 'peer.service': 'stock', error: true }),
        logs: [
          {
            timestamp: START + 1e6,
            fields: tags({ event: 'exception', 'exception.type': 'java.net.SocketTimeoutException' }),
          },
        ],
      }),
      span(''),
    ],
    processes: { p1: { serviceName: 'web' } },
  };
  for (const text of [JSON.stringify(trace), JSON.stringify({ data: [trace], errors: null }, null, 1)]) {
    expect(await answersTo(text)).toMatchObject([{ outcome: 'timeout', culprit: 'stock' }]);
    expect((await read(text)).report).toMatchObject({ accepted: 2, rejected: 1 });
  }
});

test('gateway lines in OTLP log bodies become requests, and other records stay logs', async () => {
  const bodies = [...linesOf(fixtureText('field-reports/ingress-nginx-unreachable-pod.log')), 'cache warmed'];
  const resource = { attributes: [{ key: 'service.name', value: { stringValue: 'edge' } }] };
  const logRecords = bodies.map((stringValue) => ({ body: { stringValue } }));
  const { spans, logs } = await read(JSON.stringify({ resourceLogs: [{ resource, scopeLogs: [{ logRecords }] }] }));
  expect(spans.filter((span) => span.kind === 'server')).toMatchObject([{ service: 'edge', attempts: 3 }]);
  expect(logs).toMatchObject([{ body: 'cache warmed' }]);
});
