import { reject, type Decoded } from '@/collector/otlp/envelope';
import { derivedId } from '@/lib/telemetry/ids';
import { interpretSpan } from '@/lib/telemetry/interpret';
import type { Attributes, RawSpan, Span, SpanEvent } from '@/lib/telemetry/span';
import { arrayOf, firstText, objectOf, type JsonObject } from '../parsing/json';
import { loggedNumber, loggedText } from '../parsing/logged-values';
import { attributesOfTags, factsOfTags, foreignId, kindOf } from './foreign-span';

/** A span, or one of the fragments in which Zipkin lets a span be reported. */
interface Fragment extends Pick<
  RawSpan,
  'traceId' | 'spanId' | 'parentSpanId' | 'name' | 'kind' | 'attributes' | 'events' | 'resource'
> {
  startUs: number | null;
  durationUs: number | null;
}

export const isZipkinSpan = (item: JsonObject): boolean =>
  'traceId' in item &&
  'id' in item &&
  ['localEndpoint', 'timestamp', 'kind', 'name', 'annotations'].some((key) => key in item) &&
  !('status' in item);

/** OpenTelemetry's exporter writes an event's attributes into the annotation, as `"name":{…}` or `name|{…}|0`. */
function eventOf({ timestamp, value }: JsonObject): SpanEvent {
  const text = loggedText(value);
  const timeUs = Math.round(loggedNumber(timestamp) ?? 0);
  const start = text.indexOf('{');
  try {
    const attributes = attributesOfTags(
      Object.entries(objectOf(JSON.parse(text.slice(start, text.lastIndexOf('}') + 1)))),
    );
    return { timeUs, name: text.slice(0, start).replace(/["|:]/g, '').trim() || text, attributes };
  } catch {
    return { timeUs, name: text, attributes: {} };
  }
}

function fragmentOf(span: JsonObject, resources: Map<string, Attributes>): Fragment {
  const [local, remote] = [objectOf(span.localEndpoint), objectOf(span.remoteEndpoint)];
  const [service, host] = [loggedText(local.serviceName), firstText(local, 'ipv4', 'ipv6')];
  const key = `${service} ${host}`;
  const resource = resources.get(key) ?? {
    ...(service ? { 'service.name': service } : {}),
    ...(host ? { 'host.name': host } : {}),
  };
  resources.set(key, resource);
  const kind = kindOf(span.kind);
  const callee = {
    'peer.service': remote.serviceName,
    'net.peer.ip': remote.ipv4 ?? remote.ipv6,
    'net.peer.port': remote.port,
  };
  const calleeTags =
    kind === 'server' || kind === 'consumer' ? [] : Object.entries(callee).filter(([, value]) => value);
  return {
    traceId: foreignId(span.traceId, 32),
    spanId: foreignId(span.id, 16),
    parentSpanId: foreignId(span.parentId, 16),
    name: loggedText(span.name),
    kind,
    startUs: loggedNumber(span.timestamp) || null,
    durationUs: loggedNumber(span.duration),
    attributes: attributesOfTags([...calleeTags, ...Object.entries(objectOf(span.tags))]),
    events: arrayOf(span.annotations).map(objectOf).map(eventOf),
    resource,
  };
}

function absorb(whole: Fragment, part: Fragment): void {
  whole.parentSpanId ||= part.parentSpanId;
  whole.name ||= part.name;
  whole.startUs ??= part.startUs;
  whole.durationUs ??= part.durationUs;
  if (whole.kind === 'unspecified') whole.kind = part.kind;
  Object.assign(whole.attributes, part.attributes);
  for (const event of part.events) whole.events.push(event);
}

const MAX_HALVES = 64;

/** All that was reported under one id: the client's half first, then a half for each server that took the call. */
function halvesOf(fragments: Fragment[]): Fragment[] {
  const halves: Fragment[] = [];
  const rank = ({ kind }: Fragment): number =>
    kind === 'unspecified' ? 2 : kind === 'server' || kind === 'consumer' ? 1 : 0;
  for (const part of fragments.toSorted((a, b) => rank(a) - rank(b))) {
    const sameHost = (half: Fragment): boolean => half.resource === part.resource || !part.resource['service.name'];
    const same = halves.find((half) => sameHost(half) && (half.kind === part.kind || part.kind === 'unspecified'));
    const whole = same ?? halves[MAX_HALVES];
    if (whole) absorb(whole, part);
    else halves.push(part);
  }
  return halves;
}

/** In B3, a client and its server share one span id. The server gets an id of its own, and keeps its children. */
function separate(byId: Map<string, Fragment[]>): Fragment[] {
  const groups = new Map([...byId].map(([key, fragments]) => [key, halvesOf(fragments)]));
  const serverHalves = new Set<Fragment>();
  for (const [client, ...servers] of groups.values()) {
    servers.forEach((server, index) => {
      if (client) client.parentSpanId ||= server.parentSpanId;
      server.parentSpanId = server.spanId;
      server.spanId = derivedId(`${server.spanId} ${index}`).slice(0, 16);
      serverHalves.add(server);
    });
  }
  const all = [...groups.values()].flat();
  for (const span of all) {
    const servers = serverHalves.has(span) ? [] : (groups.get(span.traceId + span.parentSpanId)?.slice(1) ?? []);
    const sameService = servers.filter((server) => server.resource['service.name'] === span.resource['service.name']);
    const parent = sameService.find((server) => server.resource === span.resource) ?? sameService[0];
    if (parent) span.parentSpanId = parent.spanId;
  }
  return all;
}

/** Zipkin v2 spans. Pass whole traces: the halves of a shared span must be seen together. */
export function readZipkinSpans(items: JsonObject[]): Decoded<Span> {
  const decoded: Decoded<Span> = { items: [], rejected: 0, errors: [] };
  const resources = new Map<string, Attributes>();
  const byId = new Map<string, Fragment[]>();
  for (const item of items) {
    const fragment = fragmentOf(item, resources);
    const key = fragment.traceId + fragment.spanId;
    if ('binaryAnnotations' in item) reject(decoded, 'it is a Zipkin v1 span: export the trace from /api/v2');
    else if (!fragment.traceId || !fragment.spanId) reject(decoded, 'a Zipkin span lacks its traceId or id');
    else if (!byId.get(key)?.push(fragment)) byId.set(key, [fragment]);
  }
  const spans = separate(byId);
  const starts = new Map(spans.map((span) => [span.traceId + span.spanId, span.startUs]));
  for (const span of spans) {
    const startUs = span.startUs ?? (span.events[0]?.timeUs || starts.get(span.traceId + span.parentSpanId));
    if (!startUs) {
      reject(decoded, 'a Zipkin span has no timestamp');
      continue;
    }
    const raw = {
      ...span,
      ...factsOfTags(span.attributes),
      startUs: Math.round(startUs),
      durationUs: Math.round(span.durationUs ?? 0),
      links: [],
    };
    decoded.items.push({ ...interpretSpan(raw), untimed: span.durationUs === null });
  }
  return decoded;
}
