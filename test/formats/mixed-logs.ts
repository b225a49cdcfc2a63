import { seededRandom } from '../support/seeded-random';

const START_MS = Date.UTC(2026, 2, 4, 10);
const SERVERS = ['10.0.0.1:8080', '10.0.0.2:8080', '10.0.0.3:8080'];

function stampsOf(ms) {
  const [weekday, day, month, year, time] = new Date(ms).toUTCString().split(' ');
  return {
    common: `${day}/${month}/${year}:${time} +0000`,
    nginx: `${year}/03/${day} ${time}`,
    apache: `${weekday.slice(0, 3)} ${month} ${day} ${time}.000000 ${year}`,
  };
}

function nginxErrorLine({ client, path, id }, ms, server, words) {
  const request = `request: "GET ${path} HTTP/1.1", upstream: "http://${server}${path}", host: "shop"`;
  return `${stampsOf(ms).nginx} [error] 7#7: *${id} upstream timed out (110: Connection timed out) while ${words}, client: ${client}, server: , ${request}`;
}

const commonPart = ({ client, path, endMs, status }, ms = endMs) =>
  `${client} - - [${stampsOf(ms).common}] "GET ${path} HTTP/1.1" ${status} 512 "-" "curl/8.5.0"`;

const seconds = (ms) => (ms / 1000).toFixed(3);

function traceOf({ traceId, requestId, path, endMs, tookMs }, random) {
  const attribute = (key, stringValue) => ({ key, value: { stringValue } });
  const span = {
    ...{ traceId, spanId: traceId.slice(8, 24), name: 'GET', kind: 2 },
    startTimeUnixNano: `${endMs - tookMs + 1}000000`,
    endTimeUnixNano: `${endMs - 1}000000`,
    attributes: [attribute('url.path', path), attribute('http.request.header.x-request-id', requestId)],
    status: { code: random.chance(0.2) ? 2 : 0 },
  };
  const resource = { attributes: [attribute('service.name', 'orders')] };
  return JSON.stringify({ resourceSpans: [{ resource, scopeSpans: [{ spans: [span] }] }] });
}

function envoyLine({ path, endMs, tookMs, status, requestId, server }, direction) {
  const start = new Date(endMs - tookMs).toISOString();
  const result = status === 504 ? '504 UT response_timeout' : '200 - via_upstream';
  return `[${start}] "GET ${path} HTTP/1.1" ${result} - "-" 0 24 ${tookMs} - "-" "curl/8.5.0" "${requestId}" "orders:8080" "${server}" ${direction}|8080||orders 192.0.2.8:37022 203.0.113.12:8080 192.0.2.8:37910 - default`;
}

/** Each writes one request into the files of one set-up. */
const GATEWAYS = {
  combined(request, write, random) {
    const { status, endMs, server } = request;
    if (status === 504)
      write('nginx-error.log', nginxErrorLine(request, endMs, server, 'reading response header from upstream'));
    // A try that a later one made up for, and a body that broke off, leave no mark on the access line.
    else if (random.chance(0.05)) {
      const words = random.pick(['connecting to upstream', 'reading upstream']);
      write('nginx-error.log', nginxErrorLine(request, endMs - random.pick([0, 2000]), server, words));
    }
    if (random.chance(0.02)) return;
    write('host-a.log', commonPart(request));
    if (random.chance(0.05)) write(random.pick(['host-a.log', 'host-b.log']), commonPart(request));
  },
  timed(request, write, random) {
    const { status, endMs, tookMs, server, traceId, requestId } = request;
    const ids = random.pick([`rid=${requestId}`, `trace_id=${traceId}`, `rid=${requestId} trace_id=${traceId}`, '']);
    const upstream = `uct=0.001 uht=${status === 504 ? '-' : seconds(tookMs)} urt=${seconds(tookMs)} ua="${server}" us=${status}`;
    write('timed.log', `${commonPart(request)} rt=${seconds(tookMs + 3)} ${upstream} ${ids}`);
    if (status === 504 && random.chance(0.8))
      write('nginx-error.log', nginxErrorLine(request, endMs, server, 'reading response header from upstream'));
    if (random.chance(0.2)) write('traces.jsonl', traceOf(request, random));
    if (!random.chance(0.3)) return;
    const edge = { time: new Date(endMs + 2).toISOString(), request_uri: request.path, request_method: 'GET', status };
    const rest = { request_time: seconds(tookMs + 9), upstream_addr: '10.9.0.1:80', request_id: requestId };
    write('edge.json', JSON.stringify({ ...edge, ...rest }));
  },
  ingress(request, write, random) {
    const { status, tookMs, server, requestId } = request;
    const tail = (length, ms, code) =>
      `${length} ${seconds(ms)} [shop-orders-80] [] ${server} 0 ${seconds(ms)} ${code} ${requestId}`;
    if (random.chance(0.3))
      write('ingress.log', `${commonPart({ ...request, status: 202 }).replace(' 512 ', ' 0 ')} ${tail(0, 2, 202)}`);
    write('ingress.log', `${commonPart(request)} ${tail(420, tookMs, status)}`);
  },
  mesh(request, write, random) {
    write('caller.log', envoyLine(request, 'outbound'));
    if (random.chance(0.8)) write('callee.log', envoyLine({ ...request, tookMs: request.tookMs - 1 }, 'inbound'));
  },
  apache(request, write) {
    const { status, endMs, tookMs, client, path, server, id } = request;
    write('www.log', commonPart({ ...request, status: status === 504 ? 502 : status }, endMs - tookMs));
    if (status !== 504) return;
    const head = (module) => `[${stampsOf(endMs).apache}] [${module}:error] [pid 9:tid ${id}]`;
    const from = `[client ${client}:44396]`;
    write(
      'www-error.log',
      `${head('proxy_http')} (70007)The timeout specified has expired: ${from} AH01102: error reading status line from remote server ${server}`,
    );
    write('www-error.log', `${head('proxy')} ${from} AH00898: Error reading from remote server returned by ${path}`);
  },
};

/** Twenty minutes of five set-ups with an outage in the middle, as the text of each file by its name. */
export function mixedLogs(seed, requests) {
  const random = seededRandom(seed);
  const hex = (digits) => Array.from({ length: digits }, () => random.whole(0, 15).toString(16)).join('');
  const files = {};
  const write = (name, line) => (files[name] = `${files[name] ?? ''}${line}\n`);
  for (let id = 1; id <= requests; id++) {
    const share = id / requests;
    const timesOut = random.chance(share > 0.6 && share < 0.75 ? 0.6 : 0.01);
    const [name, gateway] = random.pick(Object.entries(GATEWAYS));
    const request = {
      id,
      client: `198.51.100.${random.whole(1, 4)}`,
      path: `/${name}/${random.pick(['cart', 'cart', `item/${random.whole(1, 30)}`])}`,
      server: random.pick(SERVERS),
      status: timesOut ? 504 : random.pick([200, 200, 200, 200, 200, 200, 404, 500]),
      endMs: START_MS + Math.floor(share * 1_200_000),
      tookMs: timesOut ? 60_000 : random.whole(5, 400),
      // Some clients send the same header every time.
      traceId: random.chance(0.03) ? 'ab'.repeat(16) : hex(32),
      requestId: random.chance(0.5) ? hex(32) : `req-${hex(12)}`,
    };
    gateway(request, write, random);
  }
  files['timed.log.1'] = files['timed.log'].split('\n').slice(0, 90).join('\n') + '\n';
  files['nginx-error.log.1'] = files['nginx-error.log'];
  return files;
}
