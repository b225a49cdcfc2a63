import { textOf } from '@/lib/telemetry/attributes';
import { derivedId } from '@/lib/telemetry/ids';
import { mayBeCumulative, type MetricPoint } from '@/lib/telemetry/metric-point';
import { resourceFacts } from '@/lib/telemetry/resource';
import type { Attributes } from '@/lib/telemetry/span';
import { firstOf, knownMetric, type KnownMetric } from './metric-names';
import { safePoolName } from './pool-name';
import { RUNTIME_SIGNALS, type RuntimeSample, type RuntimeSignal } from './sample';

const SECONDS_PER_UNIT: Record<string, number> = { ms: 1e-3, milliseconds: 1e-3, us: 1e-6, ns: 1e-9 };
const TIMES = new Set<RuntimeSignal>(['gc-time', 'cpu-time', 'event-loop-delay', 'pool-wait-time']);

const ABOUT_A_CONTAINER = /^(?:k8s|kube|container)[._]/;
const POOL_KEYS = ['db.client.connection.pool.name', 'pool.name', 'pool', 'httpclient', 'name', 'server.address'];
const WORKER_POOL_KEYS = ['tomcat.thread.pool.name', 'name'];
const COLLECTOR_KEYS = ['jvm.gc.name', 'gc', 'v8js.gc.type', 'action'];
/** They tell apart the worker processes of one pod. */
const PROCESS_KEYS = ['service.instance.id', 'process.pid'];
const LONGEST_NAME = 300;

type Owner = Pick<RuntimeSample, 'service' | 'instance' | 'part'>;

function partOf(signal: RuntimeSignal, attributes: Attributes): string {
  if (signal.startsWith('pool')) return safePoolName(firstOf(attributes, POOL_KEYS));
  if (signal.startsWith('workers')) return firstOf(attributes, WORKER_POOL_KEYS);
  return signal.startsWith('gc') ? firstOf(attributes, COLLECTOR_KEYS) : '';
}

/** A scraped point names its pod in its own labels, and its resource is only the scraper. */
function containerOf({ attributes, resource }: MetricPoint): Owner | null {
  const isScraped = 'pod' in attributes;
  const part = textOf(isScraped ? attributes.container : resource['k8s.container.name']);
  // cAdvisor also reports each pod's total and its pause container.
  if (isScraped && (!part || part === 'POD')) return null;
  const pod = textOf(isScraped ? attributes.pod : resource['k8s.pod.name']);
  const instance = pod || firstOf(resource, ['container.hostname', 'container.id']);
  return instance ? { service: '', instance, part } : null;
}

function ownerOf(point: MetricPoint, signal: RuntimeSignal): Owner | null {
  if (ABOUT_A_CONTAINER.test(point.name)) return containerOf(point);
  const { service, instance } = resourceFacts(point.resource);
  return { service, instance, part: partOf(signal, point.attributes) };
}

function valueOf(point: MetricPoint, { signal, defaultUnit = 's' }: KnownMetric): number {
  if (!TIMES.has(signal)) return point.value;
  const time = point.type === 'histogram' ? (point.sum ?? NaN) : point.value;
  return time * (SECONDS_PER_UNIT[point.unit || defaultUnit] ?? 1);
}

function seriesIdOf({ name, attributes, resource }: MetricPoint, signal: RuntimeSignal, owner: Owner): string {
  // A pool's own name is left out, because even the hash of a password should not be stored.
  const keys = Object.keys(attributes).filter((key) => !(signal.startsWith('pool') && POOL_KEYS.includes(key)));
  const labels = keys.sort().map((key) => [key, attributes[key]]);
  const process = owner.service ? PROCESS_KEYS.map((key) => resource[key]) : [];
  return derivedId(JSON.stringify([name, signal, owner, labels, process]));
}

/** The runtime samples that one point gives: none, if it does not explain slowness. */
export function runtimeSamplesOf(point: MetricPoint): RuntimeSample[] {
  const known = knownMetric(point.name);
  if (!known || known.where?.(point.attributes) === false) return [];
  const owner = ownerOf(point, known.signal);
  const value = valueOf(point, known);
  const cumulative = mayBeCumulative(point);
  // Changes of a level cannot be added up to the level without every one of them.
  const isUsable = value >= 0 && Number.isFinite(value) && (cumulative || RUNTIME_SIGNALS[known.signal] === 'total');
  if (!owner || !isUsable) return [];

  const values: [RuntimeSignal, number][] = [[known.signal, value]];
  if (known.signal === 'gc-time' && point.type === 'histogram') values.push(['gc-count', point.value]);
  if (known.signal === 'restarts' && point.resource['k8s.container.status.last_terminated_reason'] === 'OOMKilled') {
    values.push(['last-killed-for-memory', 1]);
  }
  return values.map(([signal, value]) => ({
    timeUs: point.timeUs,
    startUs: point.startUs,
    service: owner.service.slice(0, LONGEST_NAME),
    instance: owner.instance.slice(0, LONGEST_NAME),
    signal,
    part: owner.part.slice(0, LONGEST_NAME),
    metric: point.name,
    seriesId: seriesIdOf(point, signal, owner),
    cumulative,
    value,
  }));
}
