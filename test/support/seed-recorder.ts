import { setTimeout as sleep } from 'node:timers/promises';
import { derivedId } from '@/lib/telemetry/ids';
import { keyValues } from './otlp';

const KIND = { internal: 1, server: 2, client: 3 };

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
          attributes: keyValues(event.attributes ?? {}),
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

/** Polls the summary under `query` until `isComplete(timeouts with a culprit, summary)`. */
export async function untilBlamed(server, query, isComplete) {
  for (const giveUpAt = Date.now() + 200_000; ; await sleep(250)) {
    const totals = await server.getJson(`/api/v1/summary?${query}`);
    const blamed = (totals.culprits ?? []).reduce((sum, { timeouts }) => sum + timeouts, 0);
    if (isComplete(blamed, totals)) return;
    if (Date.now() > giveUpAt) throw new Error(`The timeouts were not all diagnosed: ${JSON.stringify(totals)}`);
  }
}
