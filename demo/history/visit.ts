import { derivedId } from '@/lib/telemetry/ids';
import { interpretSpan } from '@/lib/telemetry/interpret';
import type { Attributes, RawSpan, Span } from '@/lib/telemetry/span';
import { GATEWAY_TIMEOUT_MS } from '../faults';

/** One call in a made-up trace. */
export interface Call {
  to: string;
  /** `GET /stock/{id}`. */
  request: string;
  /** The callee's own time. */
  ms: number;
  /** What the callee calls in turn. Absent for a third party, which sends no spans. */
  calls?: Call[];
  pauseBeforeMs?: number;
  /** The caller gives up after this long. */
  limitMs?: number;
  status?: number;
}

const resources = new Map<string, Attributes>();

function resourceOf(service: string): Attributes {
  if (!resources.has(service))
    resources.set(service, { 'service.name': service, 'deployment.environment.name': 'synthetic' });
  return resources.get(service)!;
}

/** The spans of a request through the gateway that stands for `weight` like it. The same input gives the same ids. */
export function visit(call: Call, timeMs: number, weight: number): Span[] {
  const traceId = derivedId(`synthetic ${timeMs} ${call.request}`);
  const spans: RawSpan[] = [];

  function begin(service: string, parent: RawSpan | null, kind: 'server' | 'client', request: string, atMs: number) {
    const [method = '', route = ''] = request.split(' ');
    const attributes: Attributes = { 'http.request.method': method, 'http.route': route, SampleRate: weight };
    attributes['url.path'] = route.replace('{id}', '7');
    const span: RawSpan = {
      traceId,
      spanId: traceId.slice(0, 14) + (16 + spans.length).toString(16),
      parentSpanId: parent?.spanId ?? '',
      name: request,
      kind,
      startUs: Math.round((timeMs + atMs) * 1000),
      durationUs: 0,
      attributes,
      status: 'unset',
      statusMessage: '',
      traceState: '',
      scope: 'hopwatch.synthetic',
      events: [],
      links: [],
      resource: resourceOf(service),
    };
    spans.push(span);
    return span;
  }

  /** A null status is a call that timed out. */
  function end(span: RawSpan, ms: number, status: number | null): void {
    span.durationUs = Math.round(ms * 1000);
    if (status === null) span.statusMessage = 'The operation was aborted due to timeout';
    else span.attributes['http.response.status_code'] = status;
    if (status === null || status >= 500) span.status = 'error';
  }

  /** Returns how long the caller waited. */
  function make(
    caller: RawSpan,
    { to, request, ms, calls, limitMs = Infinity, status = 200 }: Call,
    atMs: number,
  ): number {
    const client = begin(String(caller.resource['service.name']), caller, 'client', request, atMs);
    client.attributes['peer.service'] = to;
    let tookMs = ms;
    if (calls) {
      const server = begin(to, client, 'server', request, atMs + 0.5);
      for (const inner of calls) {
        tookMs += inner.pauseBeforeMs ?? 0.5;
        tookMs += make(server, inner, atMs + 0.5 + tookMs);
      }
      end(server, tookMs, status);
    }
    const waitedMs = Math.min(tookMs, limitMs) + 1;
    end(client, waitedMs, tookMs > limitMs ? null : status);
    return waitedMs;
  }

  const root = begin('gateway', null, 'server', call.request, 0);
  const waitedMs = make(root, { ...call, limitMs: GATEWAY_TIMEOUT_MS }, 0.2);
  end(root, waitedMs + 0.4, waitedMs > GATEWAY_TIMEOUT_MS ? 504 : (call.status ?? 200));
  return spans.map(interpretSpan);
}
