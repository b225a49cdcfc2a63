import { MINUTE_MS } from '@/lib/time-range';
import { otlpRecorder, untilBlamed } from './seed-recorder';

const GATEWAY_WAITS_MS = 1000;

const request = (route, status) => ({
  'http.request.method': 'GET',
  'http.route': route,
  'http.response.status_code': status,
});

/** Also waits until only the gateway counts as an entry service. */
const untilDiagnosed = (server, fromMs, toMs, timeouts) =>
  untilBlamed(
    server,
    `from=${fromMs}&to=${toMs}`,
    (blamed, { services }) => blamed >= timeouts && services.length === 1,
  );

/**
 * 40 minutes of edge → checkout → pricing → a database, up to now. 14 minutes ago pricing 2.1.0 reached two of its
 * four instances, and from 12 minutes ago pricing-d hangs on most requests. As decoys, checkout had a harmless deploy,
 * and tenants, zones and request ids vary. Resolves once the verdicts are in.
 */
export async function seedRollout(server, { endMs = Date.now(), perMinute = 30 } = {}) {
  const { span, random, sendTo } = otlpRecorder('rollout');
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  let timeouts = 0;
  for (let i = 40 * perMinute; i > 0; i--) {
    const minutesAgo = i / perMinute;
    const start = Math.round(endMs - 3000 - minutesAgo * MINUTE_MS);
    const pod = pick(['a', 'b', 'c', 'd']);
    const route = pick(['/checkout', '/checkout', '/basket']);
    const hangs = pod === 'd' && minutesAgo < 12 && route === '/checkout' && random() < 0.9;
    const ms = hangs ? 2500 + random() * 500 : 20 + random() * 15 + random() ** 10 * 80;
    timeouts += Number(hangs);

    function hop(parent, place, path, offset, took, cutAt = took + 1) {
      const cut = cutAt < took;
      const address = place.instance ? `10.0.0.${'abcd'.indexOf(pod) + 1}` : place.service;
      const attributes = { 'peer.service': place.service, 'server.address': address, 'http.request.method': 'GET' };
      const call = span(parent, {
        ...{ name: 'GET', kind: 'client', start: start + offset, ms: cutAt, failed: cut },
        attributes: { ...attributes, ...(cut ? { 'error.type': 'timeout' } : { 'http.response.status_code': 200 }) },
      });
      return span(call, {
        ...place,
        name: `GET ${path}`,
        kind: 'server',
        start: start + offset + 0.5,
        ms: took,
        attributes: request(path, 200),
      });
    }
    const waited = Math.min(GATEWAY_WAITS_MS, ms + 9);
    const edge = span(null, {
      ...{ service: 'edge', name: `GET ${route}`, kind: 'server', start, ms: waited + 1, failed: hangs },
      attributes: {
        ...request(route, hangs ? 504 : 200),
        ...{ tenant: pick(['acme', 'globex', 'initech']), zone: pick(['eu-1a', 'eu-1b']), 'order.id': `o-${i}` },
        'app.result': hangs ? 'gave-up' : 'served',
      },
    });
    const checkout = hop(
      edge,
      { service: 'checkout', version: minutesAgo < 6 ? '7.4.1' : '7.4.0' },
      route,
      0.5,
      ms + 8,
      waited,
    );
    if (route === '/basket') continue;
    const version = 'cd'.includes(pod) && minutesAgo < 14 ? '2.1.0' : '2.0.3';
    const pricing = hop(checkout, { service: 'pricing', instance: `pricing-${pod}`, version }, '/price', 4, ms);
    const attributes = { 'db.system.name': 'postgresql', 'server.address': 'prices-db' };
    span(pricing, { name: 'SELECT prices', kind: 'client', start: start + 6, ms: 4 + random() * 3, attributes });
  }
  await sendTo(server);
  await untilDiagnosed(server, endMs - 41 * MINUTE_MS, endMs, timeouts);
}

/** `count` services in six tiers behind one gateway, each calling a few of the next. Calls to `svc-150` time out. */
export async function seedEstate(server, { count = 200, startMs = Date.now() - 10 * MINUTE_MS } = {}) {
  const { span, random, sendTo } = otlpRecorder('estate');
  const starts = [0, 0.005, 0.06, 0.2, 0.45, 0.75, 1].map((share) => Math.ceil(share * count));
  const nameOf = (i) => (i ? `svc-${i}` : 'front');
  let timeouts = 0;
  for (let trace = 0; trace < count * 3; trace++) {
    // From a service up to the gateway, by one of the two callers that each has.
    const way = [trace >= count && trace % 15 === 0 ? 150 : trace % count || 1];
    for (let tier = starts.findLastIndex((first) => first <= way[0]); tier > 0; tier--) {
      const size = starts[tier] - starts[tier - 1];
      way.unshift(starts[tier - 1] + ((way[0] * 7 + Math.floor(random() * 2) * 3) % size));
    }
    const slow = way.at(-1) === 150;
    timeouts += Number(slow);
    let [parent, start, ms] = [null, startMs + trace * 500, slow ? 1010 : 40 + random() * 60];
    way.forEach((index, depth) => {
      const route = `/${nameOf(way[depth || 1])}`;
      const hangs = slow && index === 150;
      const attributes = request(route, slow && !hangs ? 504 : 200);
      const served = span(parent, {
        service: nameOf(index),
        name: `GET ${route}`,
        kind: 'server',
        start,
        ms: hangs ? 3000 : ms,
        attributes,
      });
      if (depth === way.length - 1) return;
      const outcome = !slow
        ? { 'http.response.status_code': 200 }
        : way[depth + 1] === 150
          ? { 'error.type': 'timeout' }
          : { 'http.response.status_code': 504 };
      parent = span(served, {
        ...{ name: 'GET', kind: 'client', start: (start += 0.5), ms: (ms -= 1), failed: slow },
        attributes: { 'http.request.method': 'GET', 'server.address': nameOf(way[depth + 1]), ...outcome },
      });
      [start, ms] = [start + 0.5, ms - 1];
    });
  }
  await sendTo(server);
  await untilDiagnosed(server, startMs, startMs + count * 1500, timeouts);
}
