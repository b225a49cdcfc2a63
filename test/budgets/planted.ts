import { newSpanId, newTraceId } from '../support/stored-telemetry';
import { call, EPOCH_US, server, trace } from '../support/trace-builder';

export const START_MS = EPOCH_US / 1000;
export const RANGE = { fromMs: START_MS, toMs: START_MS + 3_600_000 };

/** `count` traces, a second apart. `describe(i)` gives each one's root; `change(span, i)` overrides its facts. */
export function repeated(count, describe, { atSecond = 0, change = () => ({}) } = {}) {
  return Array.from({ length: count }, (_, i) => {
    const spans = trace(describe(i));
    const traceId = newTraceId();
    const ids = new Map(spans.map(({ spanId }) => [spanId, newSpanId()]));
    return spans.map((span) => ({
      ...span,
      traceId,
      spanId: ids.get(span.spanId),
      parentSpanId: ids.get(span.parentSpanId) ?? '',
      startUs: span.startUs + (atSecond + i) * 1e6,
      ...change(span, i),
    }));
  }).flat();
}

export const CUT = { error: 'timed out', facts: { failure: 'timeout', phase: 'response' } };
export const declaring = (ms) => ({ attributes: { 'hopwatch.timeout_ms': ms } });

/** gateway -> order, which makes `calls` and ends at `ms`. The gateway gives up after `limitMs`. */
export function viaGateway(ms, calls, { limitMs = 1000, path = '/work', service = 'order' } = {}) {
  const cut = ms > limitMs;
  const end = cut ? limitMs + 3 : ms + 2;
  return server(
    'gateway',
    0,
    end + 1,
    { path, status: cut ? 504 : 200 },
    call(service, 1, end, { path, ...(cut && CUT) }, server(service, 2, ms, { path }, ...calls)),
  );
}

/** A request whose one call to `peer` takes `ms`. */
export const calling = (ms, options = {}, { peer = 'supplier', ...gateway } = {}) =>
  viaGateway(ms + 12, [call(peer, 10, 10 + ms, options)], gateway);

/** A request whose call to the supplier is tried `tries` times, and fails each time. */
export function retrying(tries, tryMs, pauseMs, options = CUT, gateway = {}) {
  const start = (i) => 10 + i * (tryMs + pauseMs);
  const calls = Array.from({ length: tries }, (_, i) => call('supplier', start(i), start(i) + tryMs, options));
  return viaGateway(start(tries - 1) + tryMs + 2, calls, gateway);
}

export const quick = (count = 60, options = {}, gateway = {}) =>
  repeated(count, (i) => calling(20 + (i % 20), options, gateway), { atSecond: 600 });

/** Shows the gateway's limit without saying anything of the calls inside. */
export const gatewayCuts = (gateway = {}) => repeated(2, () => viaGateway(5000, [], gateway), { atSecond: 300 });
