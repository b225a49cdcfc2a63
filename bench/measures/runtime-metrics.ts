import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { messageType } from '@/collector/otlp/schema';
import { formatShare } from '@/lib/format';
import { toProtobuf } from '../data/otlp';
import { asRequests, generateTraces, SPANS_A_TRACE } from '../data/traces';
import { check } from '../harness/report';
import { progress, type Run } from '../harness/run';
import { httpSender, SENDERS, SPANS_A_REQUEST } from '../harness/senders';
import { cpuMs, withServer } from '../harness/server';
import { inLanes, median } from '../harness/timing';

// One round is the traffic between two exports of a fleet that sends 20,000 spans a second.
const [PODS, EXPORT_EVERY_S, SPANS_A_SECOND] = [200, 15, 20_000];
const ROUNDS = 3;
/** As a Collector batches them. */
const PODS_A_REQUEST = 20;

/** About what the Java agent sends: each name with its number of series. Less than a third of the points are kept. */
const SERIES = Object.entries({
  'jvm.gc.duration': 3,
  'jvm.cpu.time': 1,
  'jvm.cpu.count': 1,
  'jvm.cpu.recent_utilization': 1,
  'jvm.memory.used': 3,
  'db.client.connections.usage': 1,
  'db.client.connections.max': 1,
  'db.client.connections.pending_requests': 1,
  'db.client.connections.timeouts': 1,
  'jvm.memory.committed': 8,
  'jvm.memory.limit': 8,
  'jvm.thread.count': 6,
  'http.server.request.duration': 25,
});

const attributesOf = (values: Record<string, string>) =>
  Object.entries(values).map(([key, stringValue]) => ({ key, value: { stringValue } }));

function exportOf(pod: number, round: number) {
  const timeUnixNano = `${Date.now() + round * EXPORT_EVERY_S * 1000}000000`;
  const metrics = SERIES.map(([name, count]) => {
    const dataPoints = Array.from({ length: count }, (_, i) => ({
      timeUnixNano,
      asDouble: round * i,
      attributes: attributesOf({ 'jvm.memory.type': 'heap', state: 'used', 'pool.name': 'main', series: `${i}` }),
    }));
    return { name, sum: { aggregationTemporality: 2, dataPoints } };
  });
  const resource = {
    attributes: attributesOf({ 'service.name': `service-${pod % 20}`, 'k8s.pod.name': `pod-${pod}` }),
  };
  return { resource, scopeMetrics: [{ metrics }] };
}

function metricRequests(round: number): Buffer[] {
  const type = messageType('MetricsRequest');
  return Array.from({ length: PODS / PODS_A_REQUEST }, (_, batch) => {
    const resourceMetrics = Array.from({ length: PODS_A_REQUEST }, (_, i) =>
      exportOf(batch * PODS_A_REQUEST + i, round),
    );
    return Buffer.from(type.encode(type.fromObject({ resourceMetrics })).finish());
  });
}

export async function measureRuntimeMetrics(run: Run): Promise<void> {
  const shares: number[] = [];
  await withServer(mkdtempSync(join(run.folder, 'metrics-')), {}, async (server) => {
    async function cpuMsOf(requests: Buffer[], signal: 'traces' | 'metrics'): Promise<number> {
      const before = cpuMs(server.pid);
      await inLanes(SENDERS, requests, httpSender(server, undefined, signal));
      return cpuMs(server.pid) - before;
    }
    const startMs = Date.now() - ROUNDS * EXPORT_EVERY_S * 1000;
    for (let round = 0; round < ROUNDS; round++) {
      progress(`round ${round + 1} of ${ROUNDS} (${Math.round(process.uptime())} s in)`);
      const traces = generateTraces(round + 1, (SPANS_A_SECOND * EXPORT_EVERY_S) / SPANS_A_TRACE, {
        fromMs: startMs + round * EXPORT_EVERY_S * 1000,
        toMs: startMs + (round + 1) * EXPORT_EVERY_S * 1000,
      });
      const spans = asRequests(traces, SPANS_A_REQUEST).map(toProtobuf);
      shares.push((await cpuMsOf(metricRequests(round), 'metrics')) / (await cpuMsOf(spans, 'traces')));
    }
  });
  run.report({
    measure: `CPU time for the metrics of ${PODS} pods, against that for their spans`,
    hopwatch: formatShare(median(shares)),
    ...check(median(shares), '≤', 10, '%'),
  });
}
