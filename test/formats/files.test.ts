import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { readInput } from '@/collector/files/read-input';
import { GatewayLogReader } from '@/collector/formats/gateway-log-reader';
import { EXAMPLES } from './examples';
import { fixtureText, isoOf, linesOf, read, readLine, verdictsOf } from './reading';

const TIME = '2026-12-20T03:00:00.123456789Z';
const eachLine = (wrap) => (text) =>
  linesOf(text)
    .map((line) => `${wrap(line)}\n`)
    .join('');
const docker = (log) => JSON.stringify({ log, stream: 'stdout', time: TIME });
const inChunks = (bytes, size) => ({
  chunks: Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) => bytes.subarray(at * size, (at + 1) * size)),
});

const ENCODINGS = {
  gzip: (text) => gzipSync(text),
  'two gzip members': (text) => Buffer.concat([gzipSync(text.slice(0, 500)), gzipSync(text.slice(500))]),
  BOM: (text) => `\uFEFF${text}`,
  'UTF-16LE': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
  'UTF-16BE without a BOM': (text) => Buffer.from(text, 'utf16le').swap16(),
  'gzipped UTF-16 with CRLF': (text) => gzipSync(Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le')),
  'Latin-1': (text) => Buffer.from(text, 'latin1'),
  'CRLF in small chunks': (text) => inChunks(Buffer.from(text.replaceAll('\n', '\r\n')), 7),
  CR: (text) => text.replaceAll('\n', '\r'),
  'blank and title lines': (text) => `==> exported <==\n# on Monday\n\n${text.replaceAll('\n', '\n  \n')}`,
  'no last line break': (text) => text.trimEnd(),
};

const WRAPPERS = {
  'Docker JSON': eachLine((line) => docker(`${line}\n`)),
  CRI: eachLine((line) => `${TIME} stdout F ${line}`),
  'CRI in pieces': eachLine((line) => `${TIME} stdout P ${line.slice(0, 12)}\n${TIME} stdout F ${line.slice(12)}`),
  Compose: eachLine((line) => `edge-1  | ${line}`),
  'Compose with colour and times': eachLine((line) => `\u001b[36mshop_edge_1  |\u001b[0m ${TIME} ${line}`),
  'kubectl --timestamps': eachLine((line) => `${TIME} ${line}`),
  'kubectl --prefix --timestamps': eachLine((line) => `[pod/edge-7d9/proxy] ${TIME} ${line}`),
  journalctl: eachLine((line) => `Dec  2 03:00:00 web1 edge[812]: ${line}`),
  'journalctl -o short-iso': eachLine((line) => `2026-12-20T03:00:00+0000 web1 edge[812]: ${line}`),
  'journalctl -o json': eachLine((line) =>
    JSON.stringify({ __REALTIME_TIMESTAMP: '1797735600000000', _HOSTNAME: 'web1', MESSAGE: line }),
  ),
  "journalctl with a container's id": eachLine((line) => `Dec 20 03:00:00 web1 3f4e8a1b9c2d[812]: ${line}`),
  'RFC 3164': eachLine((line) => `<134>Dec 20 03:00:00 edge[812]: ${line}`),
  'RFC 5424': eachLine((line) => `<134>1 2026-12-20T03:00:00.1Z web1 edge 812 - [origin ip="::1"] ${line}`),
  'a JSON list from a log store': (text) =>
    JSON.stringify(
      linesOf(text).map((message) => ({ timestamp: 1797735600000, message })),
      null,
      2,
    ),
};

async function expectSameResult(file, clean) {
  const telemetry = await read(file);
  expect(telemetry.report.rejections).toEqual([]);
  expect(verdictsOf(telemetry)).toEqual(verdictsOf(await read(clean)));
}

describe('one line of every format', () => {
  const clean = `${Object.values(EXAMPLES)
    .flat()
    .map(([line]) => line.replace('/orders/17', '/café/17'))
    .join('\n')}\n`;
  test.each(Object.entries({ ...ENCODINGS, ...WRAPPERS }))('as %s', (_, rewrite) =>
    expectSameResult(rewrite(clean), clean),
  );
});

describe('a trace export', () => {
  const clean = fixtureText('injected-faults/deep-slow-query.traced.otlp.json');
  const pretty = JSON.stringify(JSON.parse(clean), null, 2);
  test.each(Object.entries(ENCODINGS))('as %s', (_, rewrite) => expectSameResult(rewrite(pretty), clean));

  test('may share a stream with log lines', async () => {
    const log = fixtureText('gateway-timeouts/nginx-json.log');
    await expectSameResult(`${pretty}\n${log}`, [clean, log]);
  });

  test('that is cut off costs only its own rest', async () => {
    const line = JSON.stringify(JSON.parse(clean));
    const { spans, report } = await read(`${line.slice(0, 300)}\n${line}\n${line.slice(0, 301)}`);
    expect(spans).toHaveLength((await read(clean)).spans.length);
    expect(report.rejections.map(({ reason }) => reason)).toEqual(Array(2).fill('the JSON document is cut off'));
  });

  test('may be one line of many megabytes', async () => {
    const [resource] = JSON.parse(clean).resourceSpans;
    const padded = { ...resource, schemaUrl: 'é'.repeat(500_000) };
    const { spans, report } = await read(JSON.stringify({ resourceSpans: Array(10).fill(padded) }));
    expect(report.rejected).toBe(0);
    expect(spans).toHaveLength(10 * resource.scopeSpans.flatMap((scope) => scope.spans).length);
  });
});

describe('a cut-off last line', () => {
  test.each([
    'gateway-timeouts/nginx-timed.log',
    'gateway-timeouts/nginx-json.log',
    'gateway-retries/haproxy.log',
    'envoy/default.log',
  ])('in %s is counted, wherever it was cut', async (name) => {
    const lines = linesOf(fixtureText(name)).slice(-3);
    const last = lines.pop();
    for (let length = 1; length < last.length; length += 3) {
      const { report } = await read(`${lines.join('\n')}\n${last.slice(0, length)}`);
      expect(report, last.slice(0, length)).toMatchObject({ accepted: 2, rejected: 1 });
    }
  });

  test('in a gzip file keeps the lines before it', async () => {
    const { report } = await read(
      gzipSync(fixtureText('envoy/default.log').repeat(100), { level: 0 }).subarray(0, 200_000),
    );
    expect(report.accepted).toBeGreaterThan(500);
    expect(report.rejections[0].reason).toMatch(/gzip data is damaged or cut off/);
  });
});

test('unreadable lines are counted, and shown without their secrets', async () => {
  const { report } = await read(
    `${fixtureText('gateway-timeouts/nginx-timed.log')}GET /a?key=s3cr3t oops\n{"body":"s3cr3t"}\n${'x'.repeat(6 << 20)}\n`,
  );
  expect(report).toMatchObject({
    accepted: 10,
    rejected: 3,
    rejections: [{ line: 11 }, { line: 12 }, { line: 13, reason: 'it is longer than 1 MiB' }],
  });
  expect(JSON.stringify(report)).not.toContain('s3cr3t');
});

describe('time zones', () => {
  const line = (date) => `::1:5 [${date}:12:00:00.250] fe be/s 0/0/0/1/1 200 1 - - ---- 1/1/0/0/0 0/0 "GET / HTTP/1.1"`;

  test.each([
    [undefined, '01/Jul/2026', '2026-07-01T12:00:00.250Z', 'UTC'],
    ['Europe/Berlin', '01/Jul/2026', '2026-07-01T10:00:00.250Z', 'Europe/Berlin'],
    ['Europe/Berlin', '29/Mar/2026', '2026-03-29T10:00:00.250Z', 'Europe/Berlin'],
    ['Europe/Berlin', '01/Jan/2026', '2026-01-01T11:00:00.250Z', 'Europe/Berlin'],
    ['+05:30', '01/Jul/2026', '2026-07-01T06:30:00.250Z', 'UTC+5:30'],
  ])('%s on %s', async (timezone, date, iso, assumed) => {
    const { server, report } = await readLine(line(date), { timezone });
    expect([isoOf(server.startUs), report.assumedTimezone]).toEqual([iso, assumed]);
  });

  test('a time that names its zone keeps it', async () => {
    const { server, report } = await readLine(fixtureText('field-reports/final-502-hides-a-timeout.log'), {
      timezone: 'America/Lima',
    });
    expect([isoOf(server.startUs), report.assumedTimezone]).toEqual(['2026-03-08T08:02:11.907Z', null]);
  });

  test('an unknown zone is refused', () =>
    expect(() => new GatewayLogReader({ timezone: 'Mars/Base' })).toThrow(/Mars\/Base/));
});

test('a long input comes out while it is being read', async () => {
  const reader = new GatewayLogReader({ window: 100 });
  const chunk = Buffer.from(fixtureText('gateway-timeouts/nginx-combined.log'));
  const ids = new Set();
  for await (const { spans } of readInput(Array(100).fill(chunk), reader)) {
    for (const span of spans) ids.add(span.traceId);
    expect(reader.report.accepted - ids.size).toBeLessThanOrEqual(100);
  }
  expect(ids.size + reader.flush().spans.length).toBe(1000);
});
