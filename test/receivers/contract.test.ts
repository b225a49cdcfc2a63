import { describe, expect, it, vi } from 'vitest';
import { StorageError } from '@/db/engine/errors';
import { logsRequest, metricsRequest, otlpSpan, tracesRequest, TRANSPORTS } from '../support/otlp';
import { MAX_BODY_BYTES, useReceivers } from './in-process';

const rig = useReceivers();
const weighing = (bytes) => tracesRequest([otlpSpan({ attributes: { filler: 'x'.repeat(bytes) } })]);

function holdWrites() {
  let release;
  const released = new Promise((resolve) => (release = resolve));
  rig.beforeWrite = vi.fn(() => released);
  return { release, reached: () => expect.poll(() => rig.beforeWrite, { timeout: 60_000 }).toHaveBeenCalled() };
}

describe.each(Object.entries(TRANSPORTS))('OTLP as %s', (_, send) => {
  it('takes spans, exact to the microsecond', async () => {
    const span = otlpSpan({
      startTimeUnixNano: '1797736548526123999',
      endTimeUnixNano: '1797736549526124000',
      attributes: { 'http.request.method': 'GET', 'url.path': '/orders/17', big: { intValue: '9007199254740993' } },
    });
    expect(await send(rig, 'traces', tracesRequest([span]))).toEqual({ status: 200 });
    expect(rig.batches[0].spans).toMatchObject([
      {
        ...{ traceId: span.traceId, spanId: span.spanId, service: 'shop', kind: 'server', route: '/orders/{id}' },
        ...{ startUs: 1797736548526123, durationUs: 1_000_001, attributes: { big: '9007199254740993' } },
      },
    ]);
  });

  it('takes logs and metrics', async () => {
    const log = { timeUnixNano: '5000', severityNumber: 17, body: { stringValue: 'déjà vu' } };
    const metric = {
      name: 'calls',
      sum: { aggregationTemporality: 2, dataPoints: [{ timeUnixNano: '7000', asInt: '0' }] },
    };
    expect(await send(rig, 'logs', logsRequest([log]))).toEqual({ status: 200 });
    expect(await send(rig, 'metrics', metricsRequest([metric]))).toEqual({ status: 200 });
    expect(rig.batches[0].logs).toMatchObject([{ timeUs: 5, severity: 17, body: 'déjà vu', service: 'shop' }]);
    expect(rig.batches[1].metrics).toMatchObject([{ name: 'calls', cumulative: true, timeUs: 7, value: 0 }]);
  });

  it.each(['traces', 'logs', 'metrics'])('succeeds on an empty request of %s', async (signal) => {
    expect(await send(rig, signal, {})).toEqual({ status: 200 });
    expect(await send(rig, signal, Buffer.alloc(0))).toEqual({ status: 200 });
  });

  it('keeps the good spans of a request, and says why it left the others', async () => {
    const spans = [otlpSpan({ traceId: 'abcd' }), otlpSpan(), otlpSpan({ spanId: '0'.repeat(16) })];
    const reply = await send(rig, 'traces', tracesRequest(spans));
    expect(reply).toEqual({
      status: 200,
      rejected: 2,
      message: expect.stringMatching(/traceId must be.*spanId is missing/),
    });
    expect(rig.batches[0].spans).toMatchObject([{ spanId: spans[1].spanId }]);
  });

  it('passes on a warning with nothing rejected', async () => {
    rig.beforeWrite = ({ warn }) => warn('A value was cut');
    expect(await send(rig, 'traces', weighing(1))).toEqual({ status: 200, rejected: 0, message: 'A value was cut' });
  });

  it('refuses what it cannot decode, with the reason', async () => {
    const reply = await send(rig, 'traces', Buffer.from('\n\xff not telemetry'));
    expect(reply).toEqual({ status: 400, message: expect.stringMatching(/not valid JSON|not an OTLP traces request/) });
  });

  it('refuses a body past the limit, however well it compresses', async () => {
    expect(await send(rig, 'traces', weighing(4 * MAX_BODY_BYTES))).toEqual({
      status: 413,
      message: expect.any(String),
    });
    expect(rig.batches).toEqual([]);
  });

  it('answers only once the data is written', async () => {
    const { release, reached } = holdWrites();
    const answered = vi.fn();
    const sending = send(rig, 'traces', weighing(1)).then(answered);
    await reached();
    await send(rig, 'traces', Buffer.from('\n\xff'));
    expect(answered).not.toHaveBeenCalled();
    release();
    await sending;
    expect(answered).toHaveBeenCalledWith({ status: 200 });
  });

  it.each([
    new StorageError('unavailable', "The database's disk is full."),
    new StorageError('overloaded', 'Too fast.'),
    new TypeError('a bug of ours'),
  ])('asks for a retry, never a 500, after: %s', async (error) => {
    rig.beforeWrite = () => Promise.reject(error);
    const reply = await send(rig, 'traces', weighing(1));
    expect(reply).toEqual({ status: 503, retryAfter: 2, message: expect.stringContaining(error.message) });
  });

  it('holds no more than its budget in memory, and recovers', async () => {
    const { release, reached } = holdWrites();
    const first = send(rig, 'traces', weighing(0.7 * MAX_BODY_BYTES));
    await reached();
    expect(await send(rig, 'traces', weighing(0.7 * MAX_BODY_BYTES))).toMatchObject({ status: 503, retryAfter: 2 });
    release();
    expect(await first).toEqual({ status: 200 });
    expect(await send(rig, 'traces', weighing(0.7 * MAX_BODY_BYTES))).toEqual({ status: 200 });
    await expect.poll(() => rig.budget.used).toBe(0);
  });

  it('gives logs that are sent again the same key', async () => {
    for (const stringValue of ['a', 'a', 'b']) await send(rig, 'logs', logsRequest([{ body: { stringValue } }]));
    const [first, again, other] = rig.batches.map((batch) => batch.dedupeKey);
    expect(again).toBe(first);
    expect(other).not.toBe(first);
  });

  it('wants the token, where there is one', async () => {
    rig.token = 'Bearer right';
    expect(await send(rig, 'traces', weighing(1))).toMatchObject({ status: 401 });
    expect(await send(rig, 'traces', weighing(1), { authorization: 'Bearer wrong' })).toMatchObject({ status: 401 });
    expect(rig.batches).toEqual([]);
    expect(await send(rig, 'traces', weighing(1), { authorization: rig.token })).toEqual({ status: 200 });
    await expect.poll(() => rig.budget.used).toBe(0);
  });
});
