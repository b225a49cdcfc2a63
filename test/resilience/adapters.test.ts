// Real opossum and cockatiel under the real SDK, read back as Hopwatch reads them.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { trace } from '@opentelemetry/api';
import { NodeSDK, tracing } from '@opentelemetry/sdk-node';
import * as cockatiel from 'cockatiel';
import CircuitBreaker from 'opossum';
import { afterAll, beforeEach, describe, expect, test } from 'vitest';
import { observeCockatiel } from '@/adapters/src/cockatiel';
import { observeOpossum } from '@/adapters/src/opossum';
import { interpretSpan } from '@/lib/telemetry/interpret';
import { SPAN_KINDS } from '@/lib/telemetry/span';
import { rawSpan } from '../support/trace-builder';
import { extract } from './builders';

let ended = [];
let sampling = true;
const root = {
  shouldSample: () => ({
    decision: sampling ? tracing.SamplingDecision.RECORD_AND_SAMPLED : tracing.SamplingDecision.NOT_RECORD,
  }),
};
const nothing = async () => {};
const sdk = new NodeSDK({
  autoDetectResources: false,
  sampler: new tracing.ParentBasedSampler({ root }),
  spanProcessors: [{ onStart: nothing, onEnd: (span) => ended.push(span), forceFlush: nothing, shutdown: nothing }],
  metricReaders: [],
  logRecordProcessors: [],
});
sdk.start();
afterAll(() => sdk.shutdown());
beforeEach(() => void ([ended, sampling] = [[], true]));

function received() {
  const spans = ended.map((span) =>
    interpretSpan(
      rawSpan({
        ...span.spanContext(),
        traceState: '',
        parentSpanId: span.parentSpanContext?.spanId ?? '',
        name: span.name,
        kind: SPAN_KINDS[span.kind + 1],
        attributes: span.attributes,
        events: span.events.map(({ name, attributes }) => ({ name, attributes, timeUs: 1 })),
      }),
    ),
  );
  return extract({ spans });
}
const told = () => received().events.map(({ kind, state }) => state ?? kind);

const request = (work) =>
  trace.getTracer('test').startActiveSpan('request', (span) =>
    work(span)
      .catch((error) => error)
      .finally(() => span.isRecording() && span.end()),
  );
const never = () => new Promise(() => {});
const fail = () => Promise.reject(new Error('no stock'));

describe('opossum', () => {
  test('open, half-open and closed arrive, and the transition outside a request is no request', async () => {
    const breaker = observeOpossum(
      new CircuitBreaker((call) => call(), { name: 'stock', timeout: 20, resetTimeout: 30 }),
      {
        target: 'supplier',
        fallback: 'cache',
      },
    ).fallback(() => 'cached');
    const halfOpen = once(breaker, 'halfOpen');
    expect(await request(() => breaker.fire(never))).toBe('cached');
    await request(() => breaker.fire(never));
    await halfOpen;
    await request(() => breaker.fire(async () => 'fresh'));
    breaker.shutdown();

    const { spans, events } = received();
    expect(spans.map(({ name }) => name)).toEqual(['request', 'request', 'request']);
    expect(events).toMatchObject([
      { kind: 'timeout', durationMs: 20, library: 'opossum', policy: 'stock', target: 'supplier' },
      { state: 'open', trigger: 'timeout', traceId: spans[0].traceId },
      { kind: 'fallback', fallbackKind: 'cache', trigger: 'timeout' },
      { kind: 'breaker-rejection', traceId: spans[1].traceId },
      { kind: 'fallback', trigger: 'breaker-open' },
      { state: 'half-open', traceId: '' },
      { state: 'closed' },
    ]);
  });

  test('what happens after the caller hung up still joins its trace', async () => {
    const breaker = observeOpossum(new CircuitBreaker(never, { timeout: 5, volumeThreshold: 9 })).fallback(fail);
    await request((span) => (span.end(), breaker.fire()));
    breaker.shutdown();
    const { spans, events } = received();
    const { traceId, spanId } = spans[0];
    expect(spans).toHaveLength(1);
    expect(events).toMatchObject([
      { kind: 'timeout', traceId, spanId },
      { kind: 'fallback', failed: true, traceId, spanId },
    ]);
  });

  test('a transition arrives even when its request is not sampled', async () => {
    sampling = false;
    const breaker = observeOpossum(new CircuitBreaker(fail));
    await request(() => breaker.fire());
    breaker.shutdown();
    expect(received()).toMatchObject({ spans: [], events: [{ state: 'open', traceId: '' }] });
  });
});

describe('cockatiel', () => {
  const { bulkhead, circuitBreaker, ConsecutiveBreaker, ConstantBackoff, fallback, handleAll, retry, timeout, wrap } =
    cockatiel;
  const observed = (...layers) => observeCockatiel(wrap(...layers), { name: 'stock', fallback: 'default' });

  test('one line covers every layer of a wrap', async () => {
    const policy = observed(
      fallback(handleAll, 'none'),
      retry(handleAll, { maxAttempts: 1, backoff: new ConstantBackoff(2) }),
      circuitBreaker(handleAll, { halfOpenAfter: 600_000, breaker: new ConsecutiveBreaker(1) }),
      timeout(5, cockatiel.TimeoutStrategy.Aggressive),
    );
    expect(await request(() => policy.execute(never))).toBe('none');
    expect(received().events).toMatchObject([
      { kind: 'timeout', scope: 'attempt', durationMs: 5 },
      { state: 'open', trigger: 'timeout' },
      { kind: 'retry', attempt: 2, durationMs: 2, trigger: 'timeout' },
      { kind: 'breaker-rejection' },
      { kind: 'fallback', fallbackKind: 'default', trigger: 'breaker-open' },
    ]);
  });

  test("a success and a caller's cancellation are no timeouts", async () => {
    const policy = observed(timeout(600_000, cockatiel.TimeoutStrategy.Aggressive));
    expect(await request(() => policy.execute(async () => 7))).toBe(7);
    expect(await request(() => policy.execute(never, AbortSignal.timeout(1)))).toBeInstanceOf(
      cockatiel.TaskCancelledError,
    );
    expect(told()).toEqual([]);
  });

  test('a call that waits out a failed trial is rejected once', async () => {
    const breaker = circuitBreaker(handleAll, {
      halfOpenAfter: new cockatiel.IterableBackoff([0, 600_000]),
      breaker: new ConsecutiveBreaker(1),
    });
    const policy = observed(breaker);
    await request(() => policy.execute(fail));
    await request(() => Promise.allSettled([policy.execute(() => sleep(1).then(fail)), policy.execute(fail)]));
    expect(told()).toEqual(['open', 'half-open', 'open', 'breaker-rejection']);
  });

  test('a full bulkhead is reported, and an error that no fallback handles passes through', async () => {
    const policy = observed(fallback(cockatiel.handleType(RangeError), 'none'), bulkhead(0));
    expect(await request(() => policy.execute(never))).toBeInstanceOf(cockatiel.BulkheadRejectedError);
    expect(told()).toEqual(['bulkhead-rejection']);
  });
});
