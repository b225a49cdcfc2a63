import type { Product } from '@/lib/gateway/product';
import { NOISE, unreadable, type LineReading, type LogFormat } from '../../format';
import { parseCommonLog } from '../../parsing/common-log';
import { haproxyResult, type HaproxyFields } from './request';
import { loggedNumber, loggedStatus } from '../../parsing/logged-values';
import type { LogClock } from '@/lib/gateway/log-clock';
import { parseRequestLine } from '../../parsing/request-line';
import { traceContextOf } from '../../parsing/trace-context';

const HEAD =
  /^(\[?[\da-f]{0,4}:[\da-f]{0,4}:[\da-f:.]{0,40}\]?|[\d.]{7,15}|[\w.*]{1,100}):[\w-]{1,20} {1,16}\[(\d\d\/\w{3}\/[\d:.]{13,20}(?: [+-]\d{4})?)\] /;
/** As most other gateways' lines begin. `HEAD` takes many times as long to refuse them. */
const IPV4_WITHOUT_PORT = /^[\d.]{7,15} /;
const PADDING = /^ | {2}|\t/;
const TIMER = String.raw`(-?\d{1,10})`;
const PROXIES = String.raw`\S{1,200} ([^\s/]{1,200})/(\S{1,200})`;
const COUNTERS = String.raw`\d+/\d+/\d+/\d+/(\+?\d{1,9}) \d+/\d+`;
const HTTP = new RegExp(
  String.raw`^(${PROXIES} ${TIMER}/${TIMER}/${TIMER}/${TIMER}/\+?${TIMER} (-?\d{1,3}) \+?(\d+)) \S+ \S+ (([\w-]{4}) ${COUNTERS})`,
);
const TCP = new RegExp(String.raw`^${PROXIES} ${TIMER}/${TIMER}/\+?${TIMER} \+?(\d+) ([\w-]{2}) ${COUNTERS}`);
/** `%ID` after the request. A captured header has no name in the log, and might be a key, so none is taken. */
const REQUEST_ID = /^ (?:\w{0,16}id=)?"?([\da-f][\da-f:_-]{19,63})"?(?: |$)/i;
/** HAProxy cuts its own lines at 1,024 bytes, inside the URL. */
const CUT_BY_HAPROXY = 900;
/** After the common part, up to the count of retries. */
const CLF_FIELDS = 18;

interface Parsed extends HaproxyFields {
  client: string;
  time: string;
  bytes: string | undefined;
  request: string;
  /** Where a `traceparent` may stand: captured headers, and what follows the request. */
  extras: string;
  trailer?: string;
  safeText?: string;
}

function parseTimers(texts: (string | undefined)[]): HaproxyFields['timers'] {
  const [TR = -1, Tw = -1, Tc = -1, Tr = -1, Ta = -1] = texts.map((text) => Math.min(1e10, Number(text) || 0));
  return { TR, Tw, Tc, Tr, Ta };
}

function parseDefault(text: string, [head, client = '', time = '']: RegExpExecArray): Parsed | null {
  // Some syslog daemons and log formats pad the columns.
  const rest = text.slice(head.length);
  const body = PADDING.test(rest) ? rest.replace(/[ \t]+/g, ' ').trimStart() : rest;
  const http = HTTP.exec(body);
  if (!http) {
    const [matched, backend = '', server = '', Tw, Tc, Tt, bytes, state = '', retries = ''] = TCP.exec(body) ?? [];
    const timers = parseTimers(['0', Tw, Tc, '-1', Tt]);
    return matched
      ? { client, time, backend, server, timers, status: 0, bytes, state, retries, request: '', extras: '' }
      : null;
  }
  const [matched, start, backend = '', server = '', TR, Tw, Tc, Tr, Ta, status, bytes, end, state = '', retries = ''] =
    http;
  // Captured headers have their quotes encoded.
  const opens = body.indexOf('"', matched.length);
  const closes = body.indexOf('"', opens + 1);
  if (opens < 0 || (closes < 0 && text.length < CUT_BY_HAPROXY)) return null;
  const request = body.slice(opens + 1, closes < 0 ? undefined : closes);
  const trailer = closes < 0 ? '' : body.slice(closes + 1);
  const extras = body.slice(matched.length, opens) + trailer;
  const timers = parseTimers([TR, Tw, Tc, Tr, Ta]);
  // Captured cookies and headers are not kept.
  const safeText = `${head}${start} - - ${end} "${request}"`;
  return {
    client,
    time,
    backend,
    server,
    timers,
    status: loggedStatus(status) ?? 0,
    bytes,
    state,
    retries,
    request,
    extras,
    trailer,
    safeText,
  };
}

/** `option httplog clf`. */
function parseClf(text: string): Parsed | null {
  const common = parseCommonLog(text);
  if (common?.rest?.[6]?.wrap !== '"' || common.rest.length < CLF_FIELDS) return null;
  const values = common.rest.map((token) => token.value);
  const [, , , ms = '', , backend = '', server = '', TR, Tw, Tc, Tr, Ta, state = '', , , , , retries = ''] = values;
  if (!/^[\w-]{4}$/.test(state) || !/^\+?\d{1,9}$/.test(retries) || !/^\d{3}$/.test(ms)) return null;
  const { client, request, bytes } = common;
  const safeText = text.slice(0, text.lastIndexOf(` ${state} `) + 5);
  const timers = parseTimers([TR, Tw, Tc, Tr, Ta]);
  return {
    client,
    time: common.time.replace(' ', `.${ms} `),
    backend,
    server,
    timers,
    status: loggedStatus(common.status) ?? 0,
    bytes,
    state,
    retries,
    request,
    extras: values.slice(20).join(' '),
    safeText,
  };
}

function requestOf(parsed: Parsed, clock: LogClock, product: Product): LineReading {
  const time = clock.read(parsed.time);
  if (!time) return unreadable(`"${parsed.time}" is not a time`);
  // A connection that closed before it sent anything, such as a port check.
  if (parsed.request === '<BADREQ>' && parsed.state.startsWith('CR')) return NOISE;
  const extras = parsed.extras.slice(0, 2_000);
  const { method, target, host } = parseRequestLine(parsed.request);
  const { attempts, attemptCount, result, durationMs, leadMs } = haproxyResult(parsed);
  return {
    type: 'request',
    product,
    time,
    timeMarks: 'start',
    method,
    target,
    host,
    client: parsed.client,
    status: parsed.status,
    bytesSent: loggedNumber(parsed.bytes) ?? undefined,
    attempts,
    attemptCount,
    result,
    durationMs,
    leadMs,
    context: traceContextOf({
      header: /\b00-[\da-f]{32}-[\da-f]{16}-[\da-f]{2}\b/.exec(extras)?.[0],
      requestId: REQUEST_ID.exec(parsed.trailer ?? '')?.[1],
    }),
    safeText: parsed.safeText,
  };
}

/** `option httplog`, with or without `clf`, `option httpslog` and `option tcplog`. */
export const haproxyText: LogFormat = {
  name: 'haproxy',
  extendsCommonLog: true,
  start: /(?<![\w.])(?:[\d.]{7,15}|[\da-f]{0,4}:[\da-f]{0,4}:[\da-f:.]{0,40}|unix):[\w-]{1,20} {1,16}\[\d\d\//,
  read({ text }, { clock }, product) {
    const head = IPV4_WITHOUT_PORT.test(text) ? null : HEAD.exec(text);
    const parsed = head ? parseDefault(text, head) : parseClf(text);
    if (parsed) return requestOf(parsed, clock, product);
    if (!head) return null;
    // A connection that failed before any request: `frontend/bind: SSL handshake failure`.
    const isConnectionError = /^\S{1,200}\/\S{1,200}: /.test(text.slice(head[0].length));
    return isConnectionError
      ? NOISE
      : unreadable("it starts like HAProxy's log, but is cut off or has a custom log-format");
  },
};
