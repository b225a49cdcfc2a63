import { LRUCache } from 'lru-cache';
import { idDigitsAsNumber, traceIdOfRequestId } from '@/lib/telemetry/ids';
import { operationOf, templatePath } from '@/lib/telemetry/route-template';
import type { Attributes, Span, SpanEvent } from '@/lib/telemetry/span';
import { adviseOn } from './advice';
import { applyErrorLines } from './matching/apply-error-lines';
import { requestResult } from './results';
import type { Attempt, LoggedRequest, GatewayRequest, LineOrigin, MatchedErrorLine } from './records';
import { pathOf } from './target';
import { attemptIntervals, requestInterval, type Interval } from './timeline';

export const LOG_SCOPE = 'hopwatch.gateway-log';
export const ERROR_LINE_EVENT = 'gateway.error_log';
/** Marks the server span of a request whose access line has not been seen. */
export const ERROR_LOG_ONLY = 'gateway.error_log_only';
/** On an error line's event: see `LineOrigin.id`. */
export const LINE_ID = 'log.record.uid';
/** On a server span and on an error line's event: see `LineOrigin.logId`. */
export const LOG_ID = 'gateway.log_id';

const MAX_DETAIL = 200;
const MAX_RESOURCES = 1_000;
const resources = new LRUCache<string, Attributes>({ max: MAX_RESOURCES });

/** Most lines come from the same gateway as the line before, and then skip the cache. */
let latest = { service: '', instance: '', product: '', resource: {} as Attributes };

function resourceOf(service: string, instance: string, product: string): Attributes {
  if (service === latest.service && instance === latest.instance && product === latest.product) return latest.resource;
  const key = `${service}\n${instance}\n${product}`;
  let resource = resources.get(key);
  if (!resource) {
    resource = { 'service.name': service, 'gateway.product': product };
    if (instance) resource['service.instance.id'] = instance;
    resources.set(key, resource);
  }
  latest = { service, instance, product, resource };
  return resource;
}

/** Holds all that is needed to match the error line again: see `requestOfSpans`. */
function errorLineEvent({ record: errorLine, origin, attemptIndex }: MatchedErrorLine): SpanEvent {
  return {
    timeUs: errorLine.time.us,
    name: ERROR_LINE_EVENT,
    attributes: {
      message: errorLine.detail ?? '',
      'log.record.original': origin.text,
      [LINE_ID]: origin.id,
      ...(origin.logId && { [LOG_ID]: origin.logId }),
      'gateway.product': errorLine.product.name,
      'gateway.request_id': errorLine.context?.requestId ?? '',
      'gateway.failure': errorLine.failure,
      'gateway.phase': errorLine.phase,
      'gateway.upstream': errorLine.address,
      'gateway.status': errorLine.status,
      'gateway.connection': errorLine.connection,
      'gateway.attempt_index': attemptIndex,
      'gateway.utc_offset_min': errorLine.time.offsetMin,
    },
  };
}

function serverAttributes(request: GatewayRequest, origin: LineOrigin, path: string): Attributes {
  const attributes: Attributes = { 'gateway.format': origin.format };
  if (request.method) attributes['http.request.method'] = request.method;
  if (path) attributes['url.path'] = path;
  if (request.status && !request.statusImplied) attributes['http.response.status_code'] = request.status;
  if (request.bytesSent !== undefined) attributes['http.response.body.size'] = request.bytesSent;
  if (request.host) attributes['server.address'] = request.host;
  if (request.client) attributes['client.address'] = request.client;
  if (request.context?.gatewaySpanId) attributes['gateway.span_id'] = request.context.gatewaySpanId;
  if (request.sidecar === 'inbound') attributes['gateway.inbound'] = true;
  if (request.time.coarse) attributes['gateway.time_resolution_ms'] = 1000;
  if (request.time.offsetMin) attributes['gateway.utc_offset_min'] = request.time.offsetMin;
  if (origin.logId) attributes[LOG_ID] = origin.logId;
  if (origin.text) attributes['log.record.original'] = origin.text;
  else attributes[ERROR_LOG_ONLY] = true;
  return attributes;
}

export const traceIdOfLine = ({ record: { context }, origin }: LoggedRequest): string =>
  context?.traceId ?? (context?.requestId ? traceIdOfRequestId(context.requestId) : origin.id);

function serverSpan(request: GatewayRequest, logged: LoggedRequest): Span {
  const { origin, errorLines } = logged;
  const { context, method, attempts, status } = request;
  const result = requestResult(request);
  const { advice, limitMs, isComplete } = adviseOn(request, result, errorLines.length > 0);
  const { startUs, durationUs } = requestInterval(request);
  const service = origin.gateway || request.product.name;
  const path = pathOf(request.target);
  const route = templatePath(path);
  const operation = method && route ? operationOf(method, route) : method || route || 'request';
  const failed = result.failure !== 'none';
  const failureDetail = failed ? (result.detail ?? '').slice(0, MAX_DETAIL) : '';
  const attributes = serverAttributes(request, origin, path);
  if (isComplete) attributes['gateway.advice_is_complete'] = true;
  if (request.mayHideTimeout && result.failure === 'error' && errorLines.length === 0)
    attributes['gateway.may_hide_timeout'] = true;
  // `error_page` with a static page leaves a failed last attempt under a good status.
  const replacedAnswer = !failed && status < 400 && attempts.length > 0 && attempts.at(-1)?.failure !== 'none';
  return {
    traceId: traceIdOfLine(logged),
    spanId: origin.id.slice(16),
    parentSpanId: context?.parentSpanId ?? '',
    name: operation,
    kind: 'server',
    startUs,
    durationUs,
    status: failed && result.failure !== 'abandoned' ? 'error' : 'unset',
    statusMessage: failureDetail,
    traceState: '',
    scope: LOG_SCOPE,
    attributes,
    events: errorLines.map(errorLineEvent),
    links: [],
    resource: resourceOf(service, origin.instance, request.product.name),
    service,
    instance: origin.instance,
    version: '',
    environment: '',
    origin: 'log',
    protocol: method || status ? 'http' : 'other',
    method,
    path,
    route,
    operation,
    httpStatus: request.statusImplied ? 0 : status,
    peer: '',
    address: '',
    failure: result.failure,
    phase: failed ? result.phase : 'unknown',
    failureDetail,
    attempt: 0,
    attempts: request.attemptCount,
    fallback: request.fallback !== undefined || replacedAnswer || attempts.some((attempt) => attempt.fallback),
    limitMs,
    requestId: context?.requestId ?? '',
    untimed: request.durationMs === null,
    weight: 1,
    advice,
  };
}

export function attemptSpanId(serverSpanId: string, index: number): string {
  const tail = (idDigitsAsNumber(serverSpanId, 12, 16) + index + 1) % 0x10000;
  return serverSpanId.slice(0, 12) + tail.toString(16).padStart(4, '0');
}

function attemptSpan(server: Span, attempt: Attempt, interval: Interval, index: number, number: number): Span {
  const attributes: Attributes = {};
  if (attempt.address) attributes['server.address'] = attempt.address;
  if (attempt.peer) attributes['service.peer.name'] = attempt.peer;
  if (attempt.status) attributes['http.response.status_code'] = attempt.status;
  if (number > 1) attributes['http.request.resend_count'] = number - 1;
  if (attempt.connectMs !== undefined) attributes['gateway.connect_ms'] = attempt.connectMs;
  if (attempt.headerMs !== undefined) attributes['gateway.header_ms'] = attempt.headerMs;
  if (attempt.durationMs === null && !server.untimed) attributes['gateway.duration_estimated'] = true;
  const failed = attempt.failure !== 'none';
  const failureDetail = failed ? (attempt.detail ?? '').slice(0, MAX_DETAIL) : '';
  return {
    ...server,
    spanId: attemptSpanId(server.spanId, index),
    parentSpanId: server.spanId,
    kind: 'client',
    startUs: interval.startUs,
    durationUs: interval.durationUs,
    status: failed && attempt.failure !== 'cancelled' ? 'error' : 'unset',
    statusMessage: failureDetail,
    attributes,
    events: [],
    links: [],
    httpStatus: attempt.status,
    peer: attempt.peer || attempt.address,
    address: attempt.address,
    failure: attempt.failure,
    phase: failed ? attempt.phase : 'unknown',
    failureDetail,
    attempt: server.attempts < 0 ? 0 : number,
    attempts: -1,
    fallback: attempt.fallback ?? false,
    limitMs: attempt.failure === 'timeout' ? server.limitMs : 0,
    untimed: server.untimed && attempt.durationMs === null,
    advice: '',
  };
}

/** A server span, then a client span for each attempt. Attempts count from 1 again after an internal redirect. */
export function spansOfRequest(logged: LoggedRequest): Span[] {
  const request = applyErrorLines(logged);
  const server = serverSpan(request, logged);
  const spans = [server];
  let number = 0;
  attemptIntervals(request).forEach((interval, index) => {
    const attempt = request.attempts[index] as Attempt;
    number = attempt.redirected ? 1 : number + 1;
    spans.push(attemptSpan(server, attempt, interval, index, number));
  });
  return spans;
}
