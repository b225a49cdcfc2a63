import { describe, expect, test } from 'vitest';
import { diagnose } from '@/lib/diagnosis/diagnose';
import { call, EPOCH_US, internal, logLine, query, server, TIMED_OUT, trace } from '../support/trace-builder';

const verdictOf = (root, events) => diagnose({ spans: trace(root), events }).verdict;
const kindsOf = (verdict) => verdict.findings.map(({ kind }) => kind);
const behindGateway = (callee) =>
  server('gateway', 0, 1003, { status: 504 }, call(callee.service, 1, 1002, TIMED_OUT, callee));
const grpc = (code) => ({ plain: true, status: 0, attributes: { 'rpc.system': 'grpc', 'rpc.grpc.status_code': code } });
const event = (ms, fields) => ({
  timeUs: EPOCH_US + ms * 1000,
  service: 'order',
  spanId: 'order',
  policy: 'stock',
  target: 'supplier',
  count: 1,
  ...fields,
});

describe('whose timer fired', () => {
  test('a 500 that a timeout caused is a timeout, for every service that passed it on', () => {
    const spans = trace(
      server(
        'web',
        0,
        510,
        { status: 500 },
        call(
          'order',
          1,
          508,
          { status: 500 },
          server('order', 2, 507, { status: 500 }, call('supplier', 3, 505, TIMED_OUT)),
        ),
      ),
    );
    const { verdict, corrections } = diagnose({ spans });
    expect(verdict).toMatchObject({
      outcome: 'timeout',
      firedBy: { service: 'order', afterMs: 502 },
      culprit: { service: 'supplier' },
    });
    expect(
      corrections.map(({ span, outcome, culprit }) => [span.service, span.kind, outcome, culprit?.service]),
    ).toEqual(
      expect.arrayContaining([
        ['web', 'server', 'timeout', 'supplier'],
        ['order', 'server', 'timeout', 'supplier'],
        ['web', 'client', 'timeout', undefined],
      ]),
    );
  });

  test('a clean 200 whose caller had given up is a timeout of that service', () => {
    const { corrections } = diagnose({ spans: trace(behindGateway(server('order', 2, 1002, {}, query(5, 1500)))) });
    expect(corrections.find(({ span }) => span.service === 'order')).toMatchObject({
      outcome: 'timeout',
      culprit: { service: 'postgres' },
    });
  });

  test("a handler's own deadline, with the call still running", () => {
    const verdict = verdictOf(server('order', 0, 801, { status: 504 }, query(1, 20), call('supplier', 21, 2000)));
    expect(verdict).toMatchObject({
      firedBy: { service: 'order', phase: 'deadline' },
      culprit: { service: 'supplier' },
    });
  });

  test('a call that got only the rest of a deadline is not blamed for the one that used it up', () => {
    const verdict = verdictOf(
      server('order', 0, 1003, { status: 504 }, call('pricing', 2, 866), call('stock', 867, 1001, TIMED_OUT)),
    );
    expect(verdict).toMatchObject({
      firedBy: { phase: 'deadline' },
      culprit: { service: 'pricing' },
      confidence: 'medium',
    });
  });

  test('a call that ran into its own limit is blamed, even after a slower one', () => {
    const verdict = verdictOf(
      server('order', 0, 943, { status: 504 }, call('pricing', 2, 638), call('stock', 640, 941, TIMED_OUT)),
    );
    expect(verdict.culprit.service).toBe('stock');
  });

  test.each([
    ['the outer caller set it', 1001, 870, 'web'],
    ['the inner caller set it', 433, 301, 'order'],
  ])('a gRPC deadline: %s', (_, outerMs, innerMs, service) => {
    const inner = call('stock', outerMs - innerMs - 1, outerMs - 1, grpc(4));
    const verdict = verdictOf(
      server(
        'web',
        0,
        outerMs + 2,
        { status: 504 },
        call('order', 0, outerMs, grpc(4), server('order', 1, outerMs - 1, grpc(4), inner)),
      ),
    );
    expect(verdict).toMatchObject({ firedBy: { service, phase: 'deadline' }, culprit: { service: 'stock' } });
  });

  test("an untraced upstream's 504 names no timer", () => {
    const verdict = verdictOf(server('order', 0, 305, { status: 504 }, call('supplier', 1, 303, { status: 504 })));
    expect(verdict).toMatchObject({
      outcome: 'timeout',
      firedBy: null,
      culprit: { service: 'supplier' },
      confidence: 'medium',
    });
  });

  test('a hang-up at an odd moment is a crash, and at a round one a timer', () => {
    const outcomeAfter = (ms) =>
      verdictOf(server('order', 0, ms + 2, { status: 502 }, call('stock', 0, ms, { error: 'socket hang up' }))).outcome;
    expect([outcomeAfter(137), outcomeAfter(502)]).toEqual(['error', 'timeout']);
  });

  test('a refused retry does not hide the timeout before it', () => {
    const verdict = verdictOf(
      server(
        'order',
        0,
        520,
        { status: 502 },
        call('stock', 1, 502, TIMED_OUT),
        call('stock', 515, 517, { error: 'ECONNREFUSED' }),
      ),
    );
    expect(verdict).toMatchObject({ outcome: 'timeout', attempts: 2, firedBy: { afterMs: 501 } });
  });

  test('a client that left first', () => {
    const verdict = verdictOf(server('order', 0, 400, { status: 499 }, query(2, 900)));
    expect(verdict).toMatchObject({ outcome: 'abandoned', firedBy: null, culprit: { service: 'postgres' } });
  });
});

describe('who spent the time', () => {
  test('repeated calls add up against a longer single one', () => {
    const loop = Array.from({ length: 6 }, (_, i) => query(360 + i * 105, 463 + i * 105));
    expect(
      verdictOf(behindGateway(server('order', 2, 1002, {}, call('pricing', 3, 358), ...loop))).culprit,
    ).toMatchObject({
      service: 'postgres',
      cause: 'many-calls',
    });
  });

  test('two calls that were both still running leave doubt', () => {
    const verdict = verdictOf(
      behindGateway(server('order', 2, 1002, {}, call('pricing', 3, 1040), call('stock', 3, 2000))),
    );
    expect(verdict).toMatchObject({
      culprit: { service: 'stock' },
      confidence: 'medium',
      caveats: [expect.stringContaining('pricing')],
    });
  });

  test('of two calls that are each too slow, the later was surely awaited', () => {
    const verdict = verdictOf(
      behindGateway(server('order', 2, 1002, {}, call('audit', 3, 4000), call('stock', 4, 1500))),
    );
    expect(verdict).toMatchObject({ culprit: { service: 'stock' }, confidence: 'medium' });
  });

  test('a hung callee that exports nothing is named from the caller', () => {
    expect(verdictOf(behindGateway({ ...server('order', 2, 1002), lost: true })).culprit).toMatchObject({
      service: 'order',
      caller: 'gateway',
    });
  });

  test('own time is pinned on the span that held it', () => {
    const verdict = verdictOf(
      behindGateway(server('order', 2, 1500, { id: 'order' }, internal('render pdf', 10, 1490))),
    );
    expect(verdict.culprit).toMatchObject({
      service: 'order',
      cause: 'self-time',
      operation: 'render pdf',
      spanId: 'order',
    });
  });

  test.each([
    ['a wait for the pool', query(5, 1500, { name: 'pg-pool.connect' }), 'queue'],
    ['a wait for a permit', internal('semaphore.acquire', 5, 1500), 'queue'],
    ['a query on a table of acquirers', query(5, 1500, { name: 'SELECT acquirers' }), 'slow-dependency'],
    ['an HTTP call to acquire a lock', call('locks', 5, 1500, { name: 'POST /locks/acquire' }), 'slow-dependency'],
    ['a gRPC call to get a pool', call('pools', 5, 1500, { ...grpc(0), name: 'Pool.Get' }), 'slow-dependency'],
  ])('%s has its cause', (_, slow, cause) => {
    expect(verdictOf(behindGateway(server('order', 2, 1002, {}, slow))).culprit.cause).toBe(cause);
  });

  test('a route that is named like a wait for a pool is not a queue', () => {
    const verdict = verdictOf(behindGateway(server('order', 2, 1500, { name: 'POST /leases/acquire' })));
    expect(verdict.culprit.cause).toBe('self-time');
  });

  test("an inner limit above the caller's is an inversion", () => {
    const verdict = verdictOf(behindGateway(server('order', 2, 1002, {}, call('stock', 5, 3006, TIMED_OUT))));
    expect(verdict.findings.find(({ kind }) => kind === 'timeout-inversion').message).toBe(
      'order waits 3.0 s for stock, but gateway waits only 1.0 s.',
    );
  });
});

describe('requests that succeeded', () => {
  test.each([
    ['a handled error', [call('ads', 1, 9, { status: 503 }), query(10, 90)]],
    ['a timeout in work left running', [call('audit', 1, 502, TIMED_OUT), query(2, 90)]],
    ['the loser of a hedge', [call('stock', 1, 87, { error: 'AbortError' }), call('stock', 40, 86)]],
    ['polling', [call('jobs', 1, 9, { status: 404 }), call('jobs', 40, 49, { status: 404 }), call('jobs', 80, 89)]],
    [
      'a redirect',
      [call('cdn', 1, 9, { status: 302 }), call('cdn', 10, 19, { attributes: { 'http.request.resend_count': 1 } })],
    ],
    [
      'another item after one failed',
      [call('stock', 1, 9, { status: 500, path: '/items/1' }), call('stock', 10, 19, { path: '/items/2' })],
    ],
  ])('%s is ok', (_, children) => {
    const verdict = verdictOf(server('order', 0, 100, {}, ...children));
    expect(verdict).toMatchObject({ outcome: 'ok', culprit: null, findings: [] });
  });

  test('a retry that rescued the call', () => {
    const { verdict, retries } = diagnose({
      spans: trace(server('order', 0, 100, {}, call('stock', 1, 9, { status: 503 }), call('stock', 59, 70))),
    });
    expect(verdict).toMatchObject({
      outcome: 'degraded',
      attempts: 2,
      firedBy: null,
      culprit: { service: 'stock', cause: 'failed' },
    });
    expect(retries).toMatchObject([{ caller: 'order', callee: 'stock', rescued: true, backoffsMs: [50] }]);
  });

  test('a POST is unsafe to repeat after a timeout, but not after a failed connect', () => {
    const kindsAfter = (failure) =>
      kindsOf(
        verdictOf(
          server(
            'order',
            0,
            600,
            {},
            call('pay', 1, 502, { method: 'POST', ...failure }),
            call('pay', 510, 590, { method: 'POST' }),
          ),
        ),
      );
    expect(kindsAfter(TIMED_OUT)).toEqual(['retry', 'unsafe-retry']);
    expect(kindsAfter({ error: 'Connect timed out' })).toEqual(['retry']);
  });

  test('an open breaker and its fallback, known only from events', () => {
    const verdict = verdictOf(server('order', 0, 5, { id: 'order' }), [
      event(1, { kind: 'breaker-rejection' }),
      event(2, { kind: 'fallback', fallbackKind: 'cache', trigger: 'breaker-open' }),
    ]);
    expect(verdict).toMatchObject({ outcome: 'degraded', culprit: { service: 'supplier', caller: 'order' } });
    expect(kindsOf(verdict)).toEqual(['breaker-open', 'fallback']);
  });

  test('a retry known only from a count does not speak of a lost span', () => {
    const verdict = verdictOf(logLine('haproxy', 0, 40, { facts: { attempts: 3 } }, ['stock:80', 0, 40]));
    expect(verdict).toMatchObject({
      outcome: 'degraded',
      culprit: { service: 'stock', cause: 'unknown' },
      nextSteps: ["Read haproxy's error log for this request: its record does not say what went wrong at stock."],
    });
  });

  test.each([
    [{ kind: 'retry' }, 'Read the logs of supplier'],
    [{ kind: 'fallback', trigger: 'error' }, 'Read the logs of supplier'],
    [{ kind: 'fallback', trigger: 'breaker-open' }, 'Find out why calls from order are being refused'],
    [{ kind: 'bulkhead-rejection' }, 'Find out why calls from order are being refused'],
  ])('the next step after only the event %j', (fields, step) => {
    expect(verdictOf(server('order', 0, 5, { id: 'order' }), [event(1, fields)]).nextSteps[0]).toContain(step);
  });

  test("a library's timer that leaves the call running", () => {
    const verdict = verdictOf(
      server('order', 0, 310, { id: 'order' }, query(1, 5), call('supplier', 6, 2000, { id: 'slow' })),
      [event(306, { kind: 'timeout', durationMs: 300 })],
    );
    expect(verdict).toMatchObject({
      outcome: 'degraded',
      firedBy: { service: 'order', afterMs: 300 },
      culprit: { spanId: 'slow' },
    });
  });
});

test('an error begins in the service itself when it carried on after a failed call', () => {
  const verdict = verdictOf(
    server('order', 0, 300, { status: 500 }, call('ads', 1, 9, { status: 503 }), query(10, 290)),
  );
  expect(verdict).toMatchObject({
    outcome: 'error',
    culprit: { service: 'order', cause: 'failed' },
    confidence: 'medium',
  });
});

test('an error with no call, under an open breaker, is blamed on what the breaker guards', () => {
  const verdict = verdictOf(server('order', 0, 3, { id: 'order', status: 500 }), [
    event(1, { kind: 'breaker-rejection' }),
  ]);
  expect(verdict).toMatchObject({
    outcome: 'error',
    culprit: { service: 'supplier', caller: 'order' },
    summary: expect.stringContaining('order refused to call supplier'),
  });
});

test('a refusal that names no callee reads as a sentence', () => {
  const { summary } = verdictOf(server('order', 0, 3, { status: 503, facts: { failure: 'rejected' } }));
  expect(summary).toContain('order refused to call its upstream');
});

test('a 504 for a refused connection is an error, but one that broke a query at a round time is a timeout', () => {
  expect(
    verdictOf(server('order', 0, 4, { status: 504 }, call('stock', 1, 3, { error: 'ECONNREFUSED' }))).outcome,
  ).toBe('error');
  expect(
    verdictOf(server('order', 0, 2002, { status: 504 }, query(7, 2001, { error: 'driver: bad connection' }))).outcome,
  ).toBe('timeout');
});

test("own time before a handler's own timer is in doubt, since the call it gave up on may not have ended", () => {
  expect(verdictOf(server('order', 0, 801, { status: 504 }))).toMatchObject({
    culprit: { cause: 'self-time' },
    confidence: 'medium',
  });
});

test("a library's limit above the caller's is an inversion", () => {
  const verdict = verdictOf(behindGateway(server('order', 2, 2510, { id: 'order' }, call('supplier', 5, 4000))), [
    event(2505, { kind: 'timeout', durationMs: 2500 }),
  ]);
  expect(verdict.findings.find(({ kind }) => kind === 'timeout-inversion').message).toBe(
    'order waits 2.5 s for supplier, but gateway waits only 1.0 s.',
  );
});
