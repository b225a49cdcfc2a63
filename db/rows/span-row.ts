import { isServed } from '@/lib/rollups/served';
import { traceIdOfRequestId } from '@/lib/telemetry/ids';
import { isSuspicious, spanOutcome } from '@/lib/telemetry/outcome';
import type { Attributes, Span } from '@/lib/telemetry/span';
import { sql } from '../engine/sql';
import { hexId } from '../fragments/ids';
import { readAttributes, writeAttributes } from './attributes';
import { writeResource } from './resource';
import type { RowWriter } from './row-writer';

/** In the order in which `writeSpan` writes them. */
export const SPAN_COLUMNS = `
  trace_id span_id parent_span_id request_trace_id start_us duration_us
  kind status origin protocol failure phase reported_outcome
  served suspicious fallback untimed http_status attempt attempts limit_ms weight
  service instance version environment scope name method route operation peer address
  path request_id failure_detail advice extras resource attribute_keys attribute_values`
  .trim()
  .split(/\s+/);

const MAX_DURATION_US = 1e15;

const within = (value: number, least: number, most: number): number => (value >= least ? Math.min(value, most) : least);

export const storedDurationUs = (span: Span): number => Math.round(within(span.durationUs, 0, MAX_DURATION_US));

/** The one attribute that diagnosis reads. A copy in `extras` spares it the attribute columns. */
const GATEWAY_SPAN_ID = 'gateway.span_id';

function extrasOf({ statusMessage, traceState, events, links, origin, attributes }: Span): string {
  const gatewaySpanId = origin === 'log' ? attributes[GATEWAY_SPAN_ID] : undefined;
  if (!statusMessage && !traceState && !events.length && !links.length && !gatewaySpanId) return '';
  const diagnosed = gatewaySpanId ? { [GATEWAY_SPAN_ID]: gatewaySpanId } : undefined;
  return JSON.stringify({ statusMessage, traceState, events, links, attributes: diagnosed });
}

export function writeSpan(row: RowWriter, span: Span): void {
  const requestTraceId = span.requestId && traceIdOfRequestId(span.requestId);
  row.id(span.traceId, 16).id(span.spanId, 8).id(span.parentSpanId, 8);
  row.id(requestTraceId === span.traceId ? '' : requestTraceId, 16);
  row.number(Math.round(span.startUs)).number(storedDurationUs(span));
  row.text(span.kind).text(span.status).text(span.origin).text(span.protocol).text(span.failure).text(span.phase);
  row.text(spanOutcome(span)).flag(isServed(span)).flag(isSuspicious(span)).flag(span.fallback).flag(span.untimed);
  row
    .number(span.httpStatus & 0xffff)
    .number(span.attempt | 0)
    .number(span.attempts | 0);
  row.number(span.limitMs).number(span.weight);
  row.text(span.service).text(span.instance).text(span.version).text(span.environment).text(span.scope);
  row.text(span.name).text(span.method).text(span.route).text(span.operation).text(span.peer).text(span.address);
  row.text(span.path).text(span.requestId).text(span.failureDetail).text(span.advice).text(extrasOf(span));
  writeResource(row, span.resource);
  writeAttributes(row, span.attributes);
}

/** All that diagnosis reads. Leaving out the rest saves most of the bytes. */
export const SPAN_FACT_FIELDS = sql`
  ${hexId('trace_id')} AS traceId, ${hexId('span_id')} AS spanId, ${hexId('parent_span_id')} AS parentSpanId,
  name, kind, start_us AS startUs, duration_us AS durationUs, status, scope, service, instance, version, environment,
  origin, protocol, method, path, route, operation, http_status AS httpStatus, peer, address, failure, phase,
  failure_detail AS failureDetail, attempt, attempts, fallback, limit_ms AS limitMs, request_id AS requestId,
  untimed, weight, advice, extras`;

export const SPAN_FIELDS = sql`${SPAN_FACT_FIELDS}, resource, attribute_keys, attribute_values`;

type Extras = Pick<Span, 'statusMessage' | 'traceState' | 'events' | 'links' | 'attributes'>;

export type SpanRow = Omit<Span, keyof Extras | 'resource'> & {
  extras: string;
  resource?: string;
  attribute_keys?: string;
  attribute_values?: string;
};

export function readSpan(row: SpanRow, readResource: (json: string) => Attributes): Span {
  const extras = (row.extras ? JSON.parse(row.extras) : {}) as Partial<Extras>;
  // Spelled out, since a spread of this many fields costs more than all the rest.
  return {
    traceId: row.traceId,
    spanId: row.spanId,
    parentSpanId: row.parentSpanId,
    name: row.name,
    kind: row.kind,
    startUs: row.startUs,
    durationUs: row.durationUs,
    status: row.status,
    statusMessage: extras.statusMessage ?? '',
    traceState: extras.traceState ?? '',
    scope: row.scope,
    attributes: row.attribute_keys
      ? readAttributes(row.attribute_keys, row.attribute_values!)
      : (extras.attributes ?? {}),
    events: extras.events ?? [],
    links: extras.links ?? [],
    resource: readResource(row.resource ?? '{}'),
    service: row.service,
    instance: row.instance,
    version: row.version,
    environment: row.environment,
    origin: row.origin,
    protocol: row.protocol,
    method: row.method,
    path: row.path,
    route: row.route,
    operation: row.operation,
    httpStatus: row.httpStatus,
    peer: row.peer,
    address: row.address,
    failure: row.failure,
    phase: row.phase,
    failureDetail: row.failureDetail,
    attempt: row.attempt,
    attempts: row.attempts,
    fallback: row.fallback,
    limitMs: row.limitMs,
    requestId: row.requestId,
    untimed: row.untimed,
    weight: row.weight,
    advice: row.advice,
  };
}
