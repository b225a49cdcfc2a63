import { interpretSpan } from '@/lib/telemetry/interpret';

export const EPOCH_US = Date.UTC(2026, 0, 5, 12) * 1000;
export const TRACE_ID = 'ab'.repeat(16);

export function rawSpan(fields) {
  return {
    traceId: TRACE_ID,
    spanId: '1'.repeat(16),
    parentSpanId: '',
    name: 'GET',
    kind: 'client',
    startUs: EPOCH_US,
    durationUs: 1000,
    status: 'unset',
    statusMessage: '',
    traceState: '',
    scope: '',
    attributes: {},
    events: [],
    links: [],
    resource: { 'service.name': 'shop' },
    ...fields,
  };
}

/**
 * A trace from nested descriptions, with times in ms: `server('order', 0, 1000, { status: 504 }, call(...))`.
 * `id` names a span, `facts` overrides what is interpreted, and `lost` leaves the span out but keeps its children.
 */
export function trace(...roots) {
  const spans = [];
  let count = 0;
  const add = (node, parentSpanId, above) => {
    const {
      kind,
      from,
      to,
      children,
      id = `s${++count}`,
      status,
      error,
      attributes,
      facts,
      lost,
      name,
      path = '/work',
    } = node;
    const service = node.service ?? above;
    const http =
      kind === 'internal' || node.plain ? {} : { 'http.request.method': node.method ?? 'GET', 'url.path': path };
    const span = interpretSpan(
      rawSpan({
        spanId: id,
        parentSpanId: node.parent ?? parentSpanId,
        kind,
        name: name ?? 'GET',
        startUs: EPOCH_US + from * 1000,
        durationUs: (to - from) * 1000,
        status: error || status >= 500 ? 'error' : 'unset',
        statusMessage: error ?? '',
        attributes: {
          ...http,
          ...(node.peer && {
            'server.address': node.peer,
            ...(!node.plain && { 'url.full': `http://${node.peer}${path}` }),
          }),
          ...(status && { 'http.response.status_code': status }),
          ...attributes,
        },
        resource: { 'service.name': service },
      }),
    );
    if (!lost) spans.push({ ...span, ...facts });
    for (const child of children) add(child, id, service);
  };
  for (const root of roots) add(root, '', '');
  return spans;
}

export const server = (service, from, to, options = {}, ...children) => ({
  kind: 'server',
  service,
  from,
  to,
  status: 200,
  ...options,
  children,
});
export const call = (peer, from, to, options = {}, ...children) => ({
  kind: 'client',
  peer,
  from,
  to,
  status: options.error ? 0 : 200,
  ...options,
  children,
});
export const internal = (name, from, to, options = {}, ...children) => ({
  kind: 'internal',
  name,
  from,
  to,
  ...options,
  children,
});
export const query = (from, to, options = {}) =>
  call('postgres', from, to, {
    plain: true,
    status: 0,
    name: 'SELECT shop',
    attributes: { 'db.system.name': 'postgresql' },
    ...options,
  });

/** A gateway's log line. Each attempt is `[upstream, from, to, facts]`. */
export function logLine(service, from, to, { failure = 'none', facts, ...options }, ...attempts) {
  const tries = attempts.map(([peer, start, end, own = {}], i) =>
    call(peer, start, end, {
      path: options.path,
      id: `${options.id ?? service}-try${i + 1}`,
      status: own.failure ? 0 : 200,
      facts: { origin: 'log', attempt: i + 1, failure: 'none', ...own },
    }),
  );
  return server(
    service,
    from,
    to,
    { ...options, facts: { origin: 'log', failure, attempts: attempts.length || -1, ...facts } },
    ...tries,
  );
}

export const TIMED_OUT = { error: 'The operation was aborted due to timeout' };
export const READ_TIMEOUT = { failure: 'timeout', phase: 'response' };
