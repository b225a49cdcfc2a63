import { groupBy } from '@/lib/collections';
import type { Attributes, RawSpan, SpanKind } from '@/lib/telemetry/span';
import type { TimeRange } from '@/lib/time-range';
import { Random } from './random';
import { BROWSERS, FLOWS, gateway, TENANTS, type Flow, type Service } from './shop';

export const SPANS_A_TRACE = 10;
const TIMEOUT_SHARE = 0.02;
const DEADLINE_US = 1_000_000;

/** The share of a route's requests that time out, because its second service's database is slow. */
export type TimeoutShare = (flow: Flow) => number;

function trace(random: Random, startUs: number, timeoutShare: TimeoutShare = () => TIMEOUT_SHARE): RawSpan[] {
  const flow = random.popular(FLOWS);
  const { method, noun, services } = flow;
  const timesOut = random.next() < timeoutShare(flow);
  const traceId = random.hex(32);
  const item = 1 + random.below(1_000_000);
  const shared = { 'tenant.id': random.popular(TENANTS), 'app.channel': random.popular(['web', 'ios', 'android']) };
  const spans: RawSpan[] = [];

  function open(
    parent: RawSpan | null,
    resource: Attributes,
    kind: SpanKind,
    name: string,
    scope: string,
    attributes: Attributes,
  ): RawSpan {
    const span: RawSpan = {
      traceId,
      spanId: random.hex(16),
      parentSpanId: parent?.spanId ?? '',
      name,
      kind,
      startUs: parent ? parent.startUs + (parent.durationUs += random.logNormal(300, 0.5)) : startUs,
      durationUs: 0,
      status: 'unset',
      statusMessage: '',
      traceState: '',
      scope: `@opentelemetry/instrumentation-${scope}`,
      attributes: Object.assign(attributes, shared),
      events: [],
      links: [],
      resource,
    };
    spans.push(span);
    return span;
  }

  function serve(caller: RawSpan | null, service: Service, work: (span: RawSpan) => void): RawSpan {
    const span = open(caller, service.pods[random.below(3)]!, 'server', `${method} /${noun}/:id`, 'http', {
      'http.request.method': method,
      'http.route': `/${noun}/:id`,
      'url.path': `/${noun}/${item}`,
      'url.scheme': 'http',
      'http.response.status_code': 200,
      'server.address': service.name,
      'network.protocol.version': '1.1',
      'client.address': caller
        ? `10.0.${service.name.length}.${random.below(3)}`
        : `198.51.${random.below(256)}.${random.below(256)}`,
      'user_agent.original': caller ? 'undici' : random.popular(BROWSERS),
      ...(caller ? { 'server.port': 8080 } : { 'user.id': `user-${random.below(200_000)}` }),
    });
    work(span);
    span.durationUs += random.logNormal(800, 0.6);
    return span;
  }

  function call(parent: RawSpan, service: Service, work: (span: RawSpan) => void): RawSpan {
    const span = open(parent, parent.resource, 'client', method, 'undici', {
      'http.request.method': method,
      'url.full': `http://${service.name}:8080/${noun}/${item}`,
      'url.scheme': 'http',
      'http.response.status_code': 200,
      'server.address': service.name,
      'server.port': 8080,
      'network.peer.address': `10.1.${service.name.length}.${random.below(3)}`,
      'network.peer.port': 8080,
      'network.protocol.version': '1.1',
      'user_agent.original': 'undici',
    });
    const answer = serve(span, service, work);
    span.durationUs += answer.durationUs + random.logNormal(300, 0.5);
    parent.durationUs += span.durationUs;
    return span;
  }

  function select(parent: RawSpan, service: Service, medianUs: number): void {
    const table = noun.replace('-', '_');
    const span = open(parent, parent.resource, 'client', `SELECT ${table}`, 'pg', {
      'db.system.name': 'postgresql',
      'db.namespace': service.name,
      'db.operation.name': 'SELECT',
      'db.collection.name': table,
      'db.query.text': `SELECT id, state, updated_at FROM ${table} WHERE id = $1 AND tenant_id = $2`,
      'db.response.returned_rows': random.logNormal(3, 1),
      'server.address': `${service.name}-db`,
      'server.port': 5432,
      'network.transport': 'tcp',
      'db.client.connection.pool.name': 'primary',
    });
    parent.durationUs += span.durationUs = medianUs + random.logNormal(4000, 0.9);
  }

  const [first, second, third] = services;
  serve(null, gateway, (root) => {
    const upstream = call(root, first, (handler) => {
      select(handler, first, 0);
      call(handler, second, (inner) => {
        select(inner, second, timesOut ? DEADLINE_US + random.logNormal(DEADLINE_US, 0.5) : 0);
        const attributes = Object.fromEntries(
          Array.from({ length: 10 }, (_, i) => [`rules.check_${i}`, random.next() < 0.95]),
        );
        inner.durationUs += open(inner, inner.resource, 'internal', 'apply rules', 'rules', attributes).durationUs =
          random.logNormal(900, 0.7);
      });
      call(handler, third, (inner) => (inner.durationUs += random.logNormal(9000, 0.8)));
    });
    if (!timesOut) return;
    root.durationUs -= upstream.durationUs - DEADLINE_US;
    Object.assign(upstream, { durationUs: DEADLINE_US, status: 'error', statusMessage: 'Headers Timeout Error' });
    delete upstream.attributes['http.response.status_code'];
    upstream.attributes['error.type'] = 'UND_ERR_HEADERS_TIMEOUT';
    root.status = 'error';
    root.attributes['http.response.status_code'] = 504;
  });
  return spans;
}

/** Traces spread evenly over a range, in order of time. */
export function generateTraces(
  seed: number,
  count: number,
  { fromMs, toMs }: TimeRange,
  timeoutShare?: TimeoutShare,
): RawSpan[][] {
  const random = new Random(seed);
  const apartUs = ((toMs - fromMs) * 1000) / count;
  return Array.from({ length: count }, (_, i) =>
    trace(random, Math.floor(fromMs * 1000 + (i + random.next()) * apartUs), timeoutShare),
  );
}

/** As a Collector forwards them: each pod's spans together, several pods to a request, so traces arrive in pieces. */
export function asRequests(traces: RawSpan[][], spansARequest: number): RawSpan[][] {
  const spans = [...groupBy(traces.flat(), (span) => span.resource).values()].flat();
  return Array.from({ length: Math.ceil(spans.length / spansARequest) }, (_, i) =>
    spans.slice(i * spansARequest, (i + 1) * spansARequest),
  );
}

/** One request that times out after `size` spans: calls in a row, or each nested in the last. */
export function hugeTrace(shape: 'wide' | 'deep', size: number, startUs: number): RawSpan[] {
  const random = new Random(size + shape.length);
  const [root, , , query] = trace(random, startUs) as [RawSpan, RawSpan, RawSpan, RawSpan];
  Object.assign(root, { status: 'error', durationUs: size * 100 });
  root.attributes['http.response.status_code'] = 504;
  const spans = [root];
  for (let i = 1; i < size; i++) {
    const placed =
      shape === 'wide'
        ? { parentSpanId: root.spanId, startUs: startUs + i * 100, durationUs: 95 }
        : { parentSpanId: spans[i - 1]!.spanId, startUs: startUs + i, durationUs: size * 100 - 2 * i };
    const isQuery = shape === 'wide' || i === size - 1;
    const step = isQuery ? {} : { kind: 'internal' as const, name: 'resolve', attributes: {} };
    spans.push({ ...query, ...step, ...placed, spanId: random.hex(16), resource: root.resource });
  }
  return spans;
}
