import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readFiles } from '@/collector/files/read-files';
import { diagnose } from '@/lib/diagnosis/diagnose';
import { groupByTrace } from '@/lib/diagnosis/group-traces';
import { shiftClock } from '../support/fault-simulator';
import { fixture, hasPublicSamples, publicSample } from '../support/samples';

const cases = JSON.parse(readFileSync(fixture('injected-faults/expected.json'), 'utf8'));

const tracesIn = async (...paths) => groupByTrace((await readFiles(paths, {})).telemetry);
const capture = async (name) =>
  (await tracesIn(...cases[name].files.map((file) => fixture('injected-faults', file))))[0];
const verdictOf = async (name) => diagnose(await capture(name)).verdict;
const kindsOf = (verdict) => verdict.findings.map(({ kind }) => kind);

describe('real services with one injected fault', () => {
  test.each(Object.entries(cases))('%s', async (name, expected) => {
    const { spans } = await capture(name);
    const { verdict } = diagnose({ spans });
    expect(verdict).toMatchObject({
      traceId: expected.traceId,
      outcome: expected.outcome,
      request: { status: expected.status },
    });
    if (expected.outcome === 'ok') expect(verdict.culprit).toBeNull();
    else expect(expected.culpritSpanIds).toContain(verdict.culprit.spanId);
    if (expected.cause) expect(verdict.culprit.cause).toBe(expected.cause);
    if (expected.finding) expect(kindsOf(verdict)).toContain(expected.finding);
    expect(kindsOf(verdict).includes('clock-skew')).toBe(name.endsWith('.clock-skew'));
    expect(kindsOf(verdict).includes('missing-spans')).toBe(name.endsWith('.lost-span'));

    for (const service of new Set(spans.map((span) => span.service))) {
      for (const offsetUs of [-60e6, -400e3, 30e3, 700e3, 5e6]) {
        const { culprit } = diagnose({ spans: shiftClock(spans, service, offsetUs) }).verdict;
        expect(culprit?.spanId, `${service} ${offsetUs}`).toBe(verdict.culprit?.spanId);
      }
    }
  });

  test('the verdict reads as a person would say it', async () => {
    expect(await verdictOf('deep-slow-query.nginx')).toMatchObject({
      request: { service: 'nginx', method: 'GET', path: '/add-to-cart', durationMs: 1001 },
      attempts: 1,
      firedBy: { service: 'nginx', phase: 'response', afterMs: 1001 },
      culprit: { service: 'postgres.test', caller: 'catalog', address: 'postgres.test:5432', operation: 'SELECT shop' },
      confidence: 'high',
      findings: [
        {
          kind: 'wasted-work',
          message: expect.stringMatching(/^catalog worked on for 5\d\d ms after nginx gave up\.$/),
        },
      ],
      summary: expect.stringMatching(
        /^nginx gave up after 1\.0 s\. 9\d% of that was catalog waiting on SELECT shop at postgres\.test\.$/,
      ),
    });
  });

  test.each(['nginx', 'traced'])(
    'an inner timer is told from the gateway that passes on its 504 (%s)',
    async (view) => {
      const { firedBy } = await verdictOf(`inner-timeout-fires-first.${view}`);
      expect(firedBy).toMatchObject({ service: 'inventory', phase: 'response', afterMs: expect.closeTo(500, -1) });
    },
  );

  test('a loop of queries is no retry', async () => {
    expect(kindsOf(await verdictOf('many-small-queries.traced'))).not.toContain('retry');
  });

  test('nested retries are counted, with those begun after the caller had gone', async () => {
    const messages = (await verdictOf('nested-retries.traced')).findings.map(({ message }) => message);
    expect(messages).toContain(
      "inventory retries inside its callers' retries (3 × 3), so one request became 9 calls to catalog.",
    );
    expect(messages).toContain('inventory began 1 retry after gateway had gone.');
  });
});

describe.skipIf(!hasPublicSamples)("other projects' traces", () => {
  const verdictsOf = async (path) =>
    (await tracesIn(publicSample('traces', path))).map((trace) => diagnose(trace).verdict);

  test.each(['otel-demo', 'zipkin', 'kiali', 'perses', 'jaeger-ui'])('%s holds no timeout', async (folder) => {
    const verdicts = await verdictsOf(folder);
    expect(verdicts.length).toBeGreaterThan(0);
    expect(verdicts.filter(({ outcome, firedBy }) => outcome === 'timeout' || firedBy)).toEqual([]);
  });

  test('HotROD is degraded by retried redis timeouts, and slow because of mysql', async () => {
    const [verdict] = await verdictsOf('hotrod');
    expect(verdict).toMatchObject({ outcome: 'degraded', culprit: { service: 'redis', caller: 'driver' } });
    expect(verdict.findings.find(({ kind }) => kind === 'retry').message).toMatch(/^driver retried 3 calls to redis/);
    expect(verdict.summary).toContain('went to mysql');
  });
});

describe("real Envoy's spans", () => {
  const byPath = async (...files) => {
    const traces = await tracesIn(...files.map((file) => fixture('envoy', file)));
    return Object.fromEntries(
      traces.map((trace) => diagnose(trace).verdict).map((verdict) => [verdict.request.path, verdict]),
    );
  };

  test.each([[[]], [['default.log']], [['json.log']]])('with the logs %j', async (logs) => {
    expect(await byPath('otlp-traces.jsonl', ...logs)).toMatchObject({
      '/retry-ok': { outcome: 'degraded', attempts: 2, firedBy: { phase: 'response' } },
      '/per-try-timeout': { outcome: 'timeout', attempts: 3, firedBy: { afterMs: expect.closeTo(400, -1) } },
      '/route-timeout': { outcome: 'timeout' },
      '/max-stream-duration': { outcome: 'timeout' },
      '/body-stall': { outcome: 'timeout', firedBy: { phase: 'body' } },
      '/client-abort': { outcome: 'abandoned' },
      '/reset': { outcome: 'error' },
    });
  });
});
