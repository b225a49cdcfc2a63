import { describe, expect, test } from 'vitest';
import { answersTo, byPath, fixtureText, read, verdictsOf } from './reading';

const inFolder = (folder, ...names) => names.map((name) => fixtureText(folder, name));

async function expectAnswers(files, expected) {
  const answers = await answersTo(files);
  expect(answers).toHaveLength(Object.keys(expected).length);
  expect(byPath(answers)).toMatchObject(expected);
}

describe('gateway-timeouts', () => {
  const expected = JSON.parse(fixtureText('gateway-timeouts/expected.json'));

  test.each(['nginx-timed.log', 'nginx-json.log'])('%s with the error log, in either order', async (access) => {
    await expectAnswers(inFolder('gateway-timeouts', access, 'nginx-error.log'), expected.nginx);
    await expectAnswers(inFolder('gateway-timeouts', 'nginx-error.log', access), expected.nginx);
  });

  test('the error log names the hops that the combined layout lacks', () =>
    // The one request that has no error line stays unnamed.
    expectAnswers(inFolder('gateway-timeouts', 'nginx-combined.log', 'nginx-error.log'), {
      ...expected.nginx,
      '/api/feed': { outcome: 'abandoned' },
    }));

  test.each(['haproxy', 'caddy'])('%s', (name) =>
    expectAnswers(inFolder('gateway-timeouts', `${name}.log`), expected[name]),
  );

  test('the combined layout alone says that it cannot name a hop, and what would', async () => {
    const verdict = verdictsOf(await read(fixtureText('gateway-timeouts/nginx-combined.log')))[1];
    expect(verdict).toMatchObject({ outcome: 'timeout', culprit: null, attempts: null, request: { durationMs: null } });
    expect(verdict.nextSteps.join()).toMatch(/log_format .*\$upstream_addr/);
  });

  test("HAProxy's health lines take their time from their neighbours, and count once", async () => {
    const { events } = await read(inFolder('gateway-timeouts', 'haproxy.log'));
    expect(events.map(({ state, policy, timeUs }) => [state, policy, Math.floor(timeUs / 1e6)])).toEqual([
      ['open', 'users/users-1', 1797734841],
      ['closed', 'users/users-1', 1797734852],
    ]);
    expect((await read(inFolder('gateway-retries', 'haproxy.log'))).events).toHaveLength(1);
  });
});

describe('gateway-retries', () => {
  const slow = '127.0.0.1:46699';

  test('nginx', async () => {
    const files = inFolder('gateway-retries', 'nginx-access.log', 'nginx-error.log');
    await expectAnswers(files, {
      '/read-timeout': { outcome: 'timeout', phase: 'response', address: slow },
      '/connect-timeout': { outcome: 'timeout', phase: 'connect' },
      '/relayed-504': { outcome: 'timeout', phase: undefined, address: '127.0.0.1:42023' },
      '/body-stall': { outcome: 'timeout', phase: 'body', status: 200 },
      '/refused': { outcome: 'error' },
      '/retry-ok': { outcome: 'degraded', address: slow, attempts: 2 },
      '/all-slow': { outcome: 'timeout', attempts: 2 },
      '/no-live': { outcome: 'error', culprit: 'both' },
      '/fallback': { outcome: 'degraded', address: slow },
      '/client-abort': { outcome: 'abandoned', address: slow },
    });
    const { events } = await read(files);
    expect(events.filter(({ state }) => state === 'open')).toHaveLength(3);
    expect(events.filter(({ kind }) => kind === 'fallback')).toMatchObject([
      { trigger: 'timeout', fallbackKind: 'alternative-service' },
    ]);
  });

  test('HAProxy', async () => {
    const files = inFolder('gateway-retries', 'haproxy.log');
    expect(byPath(await answersTo(files))).toMatchObject({
      '/connect-timeout': { outcome: 'timeout', phase: 'connect', attempts: 3, status: 503 },
      '/relayed-504': { outcome: 'timeout', phase: undefined },
      '/body-stall': { outcome: 'timeout', phase: 'body' },
      '/refused': { outcome: 'error' },
      // The logged server is the one that answered.
      '/redispatch': { outcome: 'degraded', attempts: 2, culprit: 'redispatch', address: '' },
      '/l7-retry': { outcome: 'timeout', phase: 'response', attempts: 3 },
      '/no-server': { outcome: 'error', culprit: 'no-server' },
    });
    const retried = (await read(files)).spans.filter((span) => span.path === '/l7-retry' && span.kind === 'client');
    expect(retried.map((span) => [span.failure, Math.round(span.durationUs / 1e5)])).toEqual(
      Array(3).fill(['timeout', 10]),
    );
  });

  test('Caddy', () =>
    expectAnswers(inFolder('gateway-retries', 'caddy.log'), {
      '/read-timeout': { outcome: 'timeout', phase: 'response' },
      '/connect-timeout': { outcome: 'timeout', phase: 'connect', status: 502, address: '127.0.0.1:58633' },
      '/relayed-504': { outcome: 'timeout', phase: undefined },
      '/refused': { outcome: 'error' },
      '/client-abort': { outcome: 'abandoned' },
    }));
});

test.each(Object.entries(JSON.parse(fixtureText('field-reports/expected.json'))))(
  'field report %s',
  async (name, expected) => {
    expect(await answersTo(fixtureText('field-reports', name))).toMatchObject([expected]);
  },
);

describe('real Envoy', () => {
  const outcomes = {
    '/ok': { outcome: 'ok' },
    '/route-timeout': { outcome: 'timeout', phase: 'response' },
    '/per-try-timeout': { outcome: 'timeout', phase: 'response' },
    '/connect-timeout': { outcome: 'timeout', phase: 'connect', status: 503 },
    '/connect-timeout-retried': { outcome: 'timeout', phase: 'connect' },
    '/refused': { outcome: 'error' },
    '/refused-retried': { outcome: 'error' },
    '/retries-used-up': { outcome: 'error' },
    '/relayed-504': { outcome: 'timeout', phase: undefined },
    '/body-stall': { outcome: 'timeout', status: 200 },
    '/idle-timeout': { outcome: 'timeout', phase: 'response' },
    '/reset': { outcome: 'error' },
    '/no-healthy': { outcome: 'error' },
    '/client-abort': { outcome: 'abandoned' },
  };
  const logs = ['default.log', 'istio-layout.log', 'json.log', 'otlp-logs.jsonl'];

  test.each([...logs, 'otlp-traces.jsonl'])('%s', async (name) => {
    const answers = await answersTo(fixtureText('envoy', name));
    expect(answers).toHaveLength(21);
    expect(byPath(answers)).toMatchObject(outcomes);
    expect(
      answers
        .filter(({ path }) => path === '/overflow')
        .map(({ outcome }) => outcome)
        .sort(),
    ).toEqual(['error', 'timeout', 'timeout']);
  });

  test.each(logs)('%s tells the phase, and counts once beside the spans', async (name) => {
    expect(byPath(await answersTo(fixtureText('envoy', name)))).toMatchObject({
      '/body-stall': { phase: 'body' },
      '/max-stream-duration': { phase: 'deadline' },
    });
    expect(await answersTo(inFolder('envoy', name, 'otlp-traces.jsonl'))).toHaveLength(21);
  });

  test.each(['json.log', 'otlp-logs.jsonl', 'otlp-traces.jsonl'])('%s counts the tries', async (name) => {
    expect(byPath(await answersTo(fixtureText('envoy', name)))).toMatchObject({
      '/per-try-timeout': { attempts: 3, culprit: 'slow' },
      '/retry-ok': { attempts: 2, outcome: 'degraded' },
    });
  });

  test('overflow and ejection are events', async () => {
    const { events } = await read(inFolder('envoy', 'json.log', 'outlier-events.log'));
    expect(events.map(({ kind, state, target }) => `${state ?? kind} ${target}`).sort()).toEqual([
      'bulkhead-rejection narrow',
      'closed outlier',
      'open outlier',
    ]);
  });
});

test.each(['combined.log', 'microseconds.log', 'recommended.log'])(
  'real Apache: %s with the error log',
  async (name) => {
    const files = inFolder('apache', name, 'error.log');
    await expectAnswers(files, {
      '/ok': { outcome: 'ok' },
      '/read-timeout': { outcome: 'timeout', phase: 'response', status: 502 },
      '/connect-timeout': { outcome: 'timeout', phase: 'connect', status: 503 },
      '/refused': { outcome: 'error', attempts: 1 },
      '/relayed-504': { outcome: 'timeout', phase: undefined },
      '/body-stall': { outcome: 'timeout', phase: 'body', status: 200 },
      '/reset': { outcome: 'error' },
      '/fastcgi-timeout': { outcome: 'timeout', phase: 'response', status: 504 },
      '/retry-ok': { outcome: 'degraded', phase: 'connect', attempts: 2 },
      '/all-down': { outcome: 'error', attempts: 2 },
      '/overflow': { outcome: 'timeout', phase: 'queue' },
      '/overflow/first': { outcome: 'timeout', phase: 'response' },
      '/refused/benched': { outcome: 'error', attempts: 1 },
      '/all-down/benched': { outcome: 'error', attempts: 2 },
    });
    const { spans, events } = await read(files);
    expect(new Set(spans.map((span) => span.service))).toEqual(new Set(['apache']));
    expect(events.filter(({ state }) => state === 'open')).toHaveLength(5);
  },
);
