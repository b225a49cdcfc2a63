import { derivedId } from '../../lib/telemetry/ids';

const KIND = { internal: 1, server: 2, client: 3 };
const MINUTE = 60_000;

const keyValues = (attributes = {}) =>
  Object.entries(attributes).map(([key, value]) => ({
    key,
    value: typeof value === 'number' ? { intValue: value } : { stringValue: value },
  }));
const nanos = (ms) => `${Math.round(ms * 1000)}000`;

/** Collects spans and logs, and gives them as OTLP JSON. Times are in milliseconds; ids depend only on `seed`. */
export function otlpRecorder(seed) {
  const hosts = new Map();
  let drawn = 0;
  const id = () => derivedId(`${seed} ${drawn++}`);
  function hostOf({ service, instance = `${service}-1`, version = '1.0.0' }) {
    const resource = { 'service.name': service, 'service.instance.id': instance, 'service.version': version };
    const key = JSON.stringify(resource);
    if (!hosts.has(key)) hosts.set(key, { resource: { attributes: keyValues(resource) }, spans: [], logRecords: [] });
    return hosts.get(key);
  }
  return {
    random: () => parseInt(id().slice(0, 8), 16) / 2 ** 32,
    /** With no `parent` it begins a trace. It runs where its parent does, unless it names a `service`. */
    span(parent, { name, kind = 'internal', start, ms, attributes = {}, events = [], failed, traceState, ...place }) {
      const host = place.service ? hostOf(place) : parent.host;
      const ids = { traceId: parent?.traceId ?? id(), spanId: id().slice(0, 16) };
      host.spans.push({
        ...ids,
        parentSpanId: parent?.spanId,
        traceState,
        name,
        kind: KIND[kind],
        startTimeUnixNano: nanos(start),
        endTimeUnixNano: nanos(start + ms),
        attributes: keyValues(attributes),
        events: events.map((event) => ({
          name: event.name,
          timeUnixNano: nanos(event.at),
          attributes: keyValues(event.attributes),
        })),
        status: { code: failed ? 2 : 0 },
      });
      return { ...ids, host };
    },
    log({ traceId, spanId, host }, at, severityNumber, body, attributes = {}) {
      host.logRecords.push({
        traceId,
        spanId,
        severityNumber,
        timeUnixNano: nanos(at),
        body: { stringValue: body },
        attributes: keyValues(attributes),
      });
    },
    /** Logs first, then every host's spans together: a trace that comes in pieces has a passing verdict on the way. */
    async sendTo(server) {
      const all = [...hosts.values()];
      const resourceLogs = all.map(({ resource, logRecords }) => ({ resource, scopeLogs: [{ logRecords }] }));
      if (all.some(({ logRecords }) => logRecords.length)) await server.sendLogs({ resourceLogs });
      for (let i = 0; all.some(({ spans }) => i < spans.length); i += 10_000) {
        const resourceSpans = all.map(({ resource, spans }) => ({
          resource,
          scopeSpans: [{ spans: spans.slice(i, i + 10_000) }],
        }));
        await server.sendTraces({ resourceSpans });
      }
    },
  };
}

const TIMED_OUT = { failed: true, attributes: { 'error.type': 'timeout' } };
const GATEWAY_WAITS_MS = 1000;

function shop(recorder) {
  const { span, random } = recorder;
  const about = (ms) => ms * (0.6 + random() * 0.5 + random() ** 12 * 3);
  const served = (parent, place, [method, route], start, ms, { status = 200, attributes = {}, ...more } = {}) =>
    span(parent, {
      ...{ ...place, name: `${method} ${route}`, kind: 'server', start, ms, failed: status >= 500, ...more },
      attributes: {
        'http.request.method': method,
        'http.route': route,
        'url.path': route.replace('{id}', '42'),
        'http.response.status_code': status,
        ...attributes,
      },
    });
  const call = (parent, peer, [method, route], start, ms, { status = 200, failed = false, attributes = {} } = {}) =>
    span(parent, {
      ...{ name: method, kind: 'client', start, ms, failed: failed || status >= 500 },
      attributes: {
        ...{
          'http.request.method': method,
          'server.address': peer,
          'url.full': `http://${peer}${route.replace('{id}', '42')}`,
        },
        ...(failed ? attributes : { 'http.response.status_code': status, ...attributes }),
      },
    });
  const query = (parent, start, ms) =>
    span(parent, {
      name: 'SELECT shop',
      kind: 'client',
      start,
      ms,
      attributes: {
        'db.system.name': 'postgresql',
        'server.address': 'postgres',
        'db.query.text': 'SELECT * FROM products WHERE id = $1',
      },
    });

  /** The gateway's two spans and its upstream's one, for an upstream that takes `ms`. */
  function enter(place, request, start, ms, more = {}) {
    const cut = ms > GATEWAY_WAITS_MS;
    const waited = cut ? GATEWAY_WAITS_MS : ms + 1;
    const attributes = { tenant: ['acme', 'globex', 'initech'][Math.floor(random() * 3)] };
    const root = served(null, { service: 'gateway' }, request, start, waited + 1, {
      status: cut ? 504 : more.status,
      attributes,
    });
    return served(
      call(root, place.service, request, start + 0.5, waited, cut ? TIMED_OUT : { status: more.status }),
      place,
      request,
      start + 1,
      ms,
      more,
    );
  }
  const event = (at, kind, attributes = {}) => ({
    at,
    name: `resilience.${kind}`,
    attributes: {
      'resilience.event': kind,
      'resilience.policy': 'supplier-stock',
      'resilience.target': 'supplier',
      ...attributes,
    },
  });

  return {
    addToCart(start, { slow = false, open = false, trips = false } = {}) {
      const ms = open ? 1 : slow ? 1500 + about(300) : about(40);
      const order = enter({ service: 'order' }, ['POST', '/add-to-cart'], start, ms + 22);
      query(order, start + 3, 9);
      const events = [
        ...(trips ? [event(start + 15, 'breaker-transition', { 'resilience.breaker.state': 'open' })] : []),
        ...(open
          ? [
              event(start + 15.5, 'breaker-rejection'),
              event(start + 17, 'fallback', { 'resilience.fallback.kind': 'cache' }),
            ]
          : []),
      ];
      const stock = ['GET', '/stock/{id}'];
      const inventory = served(
        call(order, 'inventory', stock, start + 13, ms + 6),
        { service: 'inventory' },
        stock,
        start + 14,
        ms + 4,
        { events },
      );
      const supplier = open ? inventory : call(inventory, 'supplier', ['GET', '/v2/stock'], start + 16, ms);
      if (slow)
        recorder.log(supplier, start + 16 + ms, 13, `Supplier answered after ${Math.round(ms)} ms`, { sku: 'A-42' });
      return supplier;
    },
    browse(start, { queries = 3, version = '1.8.3' } = {}) {
      const ms = about(8);
      const catalog = enter(
        { service: 'catalog', version },
        ['GET', '/products/{id}'],
        start,
        queries * (ms + 0.5) + 4,
      );
      for (let i = 0; i < queries; i++) query(catalog, start + 3 + i * (ms + 0.5), ms);
      return catalog;
    },
    checkout(start, { retried = false, failed = false } = {}) {
      const ms = about(90);
      const charge = ['POST', '/charge'];
      const status = failed ? 500 : 200;
      const order = enter({ service: 'order' }, ['POST', '/checkout'], start, ms + (retried ? 410 : 10), { status });
      if (retried) call(order, 'payments', charge, start + 4, 300, TIMED_OUT);
      call(order, 'payments', charge, start + (retried ? 404 : 4), ms, { status });
      recorder.log(
        order,
        start + 5 + ms,
        failed ? 17 : 9,
        failed ? 'Payment declined: card processor error' : 'Order placed',
      );
      return order;
    },
  };
}

/**
 * Sends `minutes` of a small shop's traffic, up to `endMs`. From a third before the end, /add-to-cart times out on
 * inventory → supplier; later a breaker opens and some of it is degraded instead. catalog gets a new version midway.
 * Resolves, once the verdicts are in, with `{ traceId, spanId }` of one request of each kind.
 */
export async function seedShop(server, { endMs = Date.now(), minutes = 45, perMinute = 12 } = {}) {
  const recorder = otlpRecorder(`shop ${endMs}`);
  const { addToCart, browse, checkout } = shop(recorder);
  const { random } = recorder;
  const count = minutes * perMinute;
  const startOf = (i) => Math.round(endMs - 5000 - ((count - i) * MINUTE) / perMinute);
  const breakerOpensAt = Math.floor(count * 0.88);
  for (let i = 0; i < count; i++) {
    const [start, incident, draw] = [startOf(i), i >= (count * 2) / 3, random()];
    if (i % 3 === 0) addToCart(start, incident && draw < 0.6 ? { slow: true } : { open: i > breakerOpensAt });
    else if (i % 3 === 1 || draw < 0.4) browse(start, { version: i < count / 2 ? '1.8.3' : '1.9.0' });
    else checkout(start, { retried: draw > 0.96, failed: draw < 0.42 });
  }
  const examples = {
    healthy: addToCart(startOf(count / 3)),
    timeout: addToCart(startOf(count), { slow: true }),
    fallback: addToCart(startOf(breakerOpensAt), { open: true, trips: true }),
    retried: checkout(startOf(count - 1), { retried: true }),
    manyCalls: browse(startOf(count - 2), { queries: 260, version: '1.9.0' }),
  };
  await recorder.sendTo(server);

  const summary = `/api/v1/summary?from=${startOf(0)}&to=${endMs}&service=gateway`;
  const blamed = ({ culprits = [] }) => culprits.reduce((sum, { timeouts }) => sum + timeouts, 0);
  for (const giveUpAt = Date.now() + 200_000; ; await new Promise((resolve) => setTimeout(resolve, 250))) {
    const totals = await server.getJson(summary);
    if (totals.timeouts > 0 && blamed(totals) === totals.timeouts) break;
    if (Date.now() > giveUpAt) throw new Error(`The shop's timeouts were not all diagnosed: ${JSON.stringify(totals)}`);
  }
  return Object.fromEntries(Object.entries(examples).map(([kind, { traceId, spanId }]) => [kind, { traceId, spanId }]));
}

/** One timed-out trace of `count` spans, side by side (`wide`) or each inside the last (`deep`). Resolves with its id. */
export async function seedHugeTrace(server, { shape, count, startMs = Date.now() - 10 * MINUTE }) {
  const recorder = otlpRecorder(`${shape} ${startMs}`);
  const attributes = { 'http.request.method': 'GET', 'url.path': `/${shape}`, 'http.response.status_code': 504 };
  const root = recorder.span(null, {
    service: 'reports',
    name: 'GET',
    kind: 'server',
    start: startMs,
    ms: 30_000,
    failed: true,
    attributes,
  });
  for (let i = 1, parent = root; i < count; i++) {
    const share = i / count;
    if (shape === 'deep')
      parent = recorder.span(parent, {
        name: `level ${i % 100}`,
        start: startMs + share * 1000,
        ms: 30_000 - share * 2000,
      });
    else
      recorder.span(root, {
        name: `render part ${i % 7}`,
        start: startMs + share * 29_000,
        ms: 28_000 / count,
        attributes: { part: i },
      });
  }
  await recorder.sendTo(server);
  return root.traceId;
}
