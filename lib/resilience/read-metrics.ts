import { derivedId } from '@/lib/telemetry/ids';
import { mayBeCumulative, type MetricPoint } from '@/lib/telemetry/metric-point';
import { resourceFacts } from '@/lib/telemetry/resource';
import type { Attributes } from '@/lib/telemetry/span';
import { readStateGauge } from './readers/attributes';
import { readPollyMetric } from './readers/polly';
import { readResilience4jMetric } from './readers/resilience4j';
import type { MetricSample, SampleReading } from './sample';

function readPoint(point: MetricPoint): SampleReading | null {
  if (!point.name.startsWith('resilience') || !Number.isFinite(point.value) || point.value < 0) return null;
  // A Collector that scrapes Prometheus passes on its spelling.
  const name = point.name.replaceAll('_', '.').replace(/(\.(milliseconds|seconds))?(\.(total|count))?$/, '');
  const named = { ...point, name };
  return readResilience4jMetric(named) ?? readPollyMetric(named) ?? readStateGauge(named);
}

const inOrder = (attributes: Attributes) => Object.entries(attributes).sort(([a], [b]) => (a < b ? -1 : 1));

/** Keeps the points that say something of a breaker, retry, timeout or fallback, and counts the rest. */
export function readResilienceMetrics(points: readonly MetricPoint[]): { samples: MetricSample[]; dropped: number } {
  const samples: MetricSample[] = [];
  const heardFrom = new Set<string>();
  let dropped = 0;

  for (const point of points) {
    const reading = readPoint(point);
    if (!reading) {
      dropped++;
      continue;
    }
    const { service, instance } = resourceFacts(point.resource);
    const { timeUs, startUs, value } = point;
    if (reading.kind === 'alive') {
      const heartbeat = JSON.stringify([service, instance, timeUs]);
      if (heardFrom.has(heartbeat)) continue;
      heardFrom.add(heartbeat);
    }
    const seriesId = derivedId(JSON.stringify([point.name, inOrder(point.attributes), inOrder(point.resource)]));
    const cumulative = mayBeCumulative(point);
    samples.push({ ...reading, timeUs, startUs, service, instance, seriesId, cumulative, value });
  }
  return { samples, dropped };
}
