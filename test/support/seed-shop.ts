import { MINUTE_MS } from '@/lib/time-range';
import { otlpRecorder, untilBlamed } from './seed-recorder';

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
 * Sends `minutes` of a small shop's traffic, up to now. From a third before the end, /add-to-cart times out on
 * inventory → supplier; later a breaker opens and some of it is degraded instead. catalog gets a new version midway.
 * Resolves, once the verdicts are in, with `{ traceId, spanId }` of one request of each kind.
 */
export async function seedShop(server, { minutes = 45, perMinute = 12 } = {}) {
  const endMs = Date.now();
  const recorder = otlpRecorder(`shop ${endMs}`);
  const { addToCart, browse, checkout } = shop(recorder);
  const { random } = recorder;
  const count = minutes * perMinute;
  const startOf = (i) => Math.round(endMs - 5000 - ((count - i) * MINUTE_MS) / perMinute);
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

  const query = `from=${startOf(0)}&to=${endMs}&service=gateway`;
  await untilBlamed(server, query, (blamed, { timeouts }) => timeouts > 0 && blamed === timeouts);
  return Object.fromEntries(Object.entries(examples).map(([kind, { traceId, spanId }]) => [kind, { traceId, spanId }]));
}
