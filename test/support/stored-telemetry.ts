import { randomBytes } from 'node:crypto';

export const newTraceId = () => randomBytes(16).toString('hex');
export const newSpanId = () => randomBytes(8).toString('hex');

/** An interpreted span: a healthy request to `shop` a minute ago, unless told otherwise. */
export const makeSpan = (overrides = {}) => ({
  ...{ traceId: newTraceId(), spanId: newSpanId(), parentSpanId: '', name: 'GET /orders', kind: 'server' },
  ...{ startUs: (Date.now() - 60_000) * 1000, durationUs: 20_000, status: 'unset', statusMessage: '', traceState: '' },
  ...{ scope: '', attributes: {}, events: [], links: [], resource: { 'service.name': overrides.service ?? 'shop' } },
  ...{ service: 'shop', instance: '', version: '', environment: '', origin: 'sdk', protocol: 'http', method: 'GET' },
  ...{ path: '/orders', route: '/orders', operation: 'GET /orders', httpStatus: 200, peer: '', address: '' },
  ...{ failure: 'none', phase: 'unknown', failureDetail: '', attempt: 0, attempts: -1, fallback: false, limitMs: 0 },
  ...{ requestId: '', untimed: false, weight: 1, advice: '' },
  ...overrides,
});

export const makeLog = (overrides = {}) => ({
  ...{ timeUs: (Date.now() - 60_000) * 1000, traceId: '', spanId: '', service: 'shop', instance: '', severity: 9 },
  ...{ severityText: 'INFO', body: 'order placed', eventName: '', scope: '', attributes: {}, resource: {} },
  ...overrides,
});

export const makeEvent = (overrides = {}) => ({
  ...{ timeUs: (Date.now() - 60_000) * 1000, kind: 'retry', service: 'shop', instance: '', library: 'polly' },
  ...{ policy: 'standard', target: '', traceId: '', spanId: '', source: 'log', count: 1 },
  ...overrides,
});

/** gateway -> order -> an untraced supplier. With `timeout`, the gateway gives up after 1 s and order carries on. */
export function makeRequest({ timeout = false, startUs = (Date.now() - 60_000) * 1000, route = '/orders' } = {}) {
  const traceId = newTraceId();
  const under = (parent, fields) =>
    makeSpan({ traceId, parentSpanId: parent.spanId, startUs: parent.startUs + 500, route, ...fields });
  const [waitedUs, workedUs] = timeout ? [1_000_000, 3_000_000] : [20_000, 18_000];
  const gateway = makeSpan({
    ...{ traceId, service: 'gateway', route, startUs, durationUs: waitedUs + 1000 },
    ...(timeout && { httpStatus: 504, failure: 'relayed-timeout', status: 'error' }),
  });
  const call = under(gateway, {
    ...{ service: 'gateway', kind: 'client', peer: 'order-upstream', durationUs: waitedUs },
    ...(timeout && { httpStatus: 0, failure: 'timeout', phase: 'response', status: 'error' }),
  });
  const order = under(call, { service: 'order', durationUs: workedUs });
  const supplier = under(order, { service: 'order', kind: 'client', peer: 'supplier', durationUs: workedUs - 1000 });
  return { traceId, gateway, call, order, supplier, spans: [gateway, call, order, supplier] };
}
