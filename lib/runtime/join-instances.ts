import { compoundKey, groupBy } from '@/lib/collections';
import { instanceNames } from '@/lib/telemetry/resource';
import type { Span } from '@/lib/telemetry/span';
import { instanceRuntime, type InstanceRuntime } from './instance-runtime';
import type { RuntimeSample } from './sample';

/** An instance as its spans name it, with the other names that metrics may know it by. */
export interface KnownInstance {
  service: string;
  instance: string;
  names: string[];
}

export function knownInstancesOf(spans: Iterable<Pick<Span, 'service' | 'instance' | 'resource'>>): KnownInstance[] {
  const known = new Map<string, KnownInstance>();
  for (const { service, instance, resource } of spans) {
    const key = compoundKey(service, instance);
    if (!known.has(key)) known.set(key, { service, instance, names: [instance, ...instanceNames(resource)] });
  }
  return [...known.values()];
}

/**
 * The runtime of each instance of a service, by the name that its spans give it. What Kubernetes reports about a pod
 * names no service, so it joins only an instance that spans or the service's own metrics have named.
 */
export function serviceRuntime(
  service: string,
  samples: readonly RuntimeSample[],
  known: readonly KnownInstance[],
): Map<string, InstanceRuntime> {
  const own = known.filter((instance) => instance.service === service);
  const ownSamples = samples.filter((sample) => sample.service === service);
  const instancesNamed = groupBy(
    own.flatMap(({ instance, names }) => [...new Set(names)].map((name) => ({ name, instance }))),
    ({ name }) => name,
  );
  const selfReported = new Set(ownSamples.map(({ instance }) => instance));
  const byName = groupBy([...ownSamples, ...samples.filter((sample) => !sample.service)], ({ instance }) => instance);

  const joined = new Map<string, RuntimeSample[]>();
  for (const [name, named] of byName) {
    const instances =
      instancesNamed.get(name)?.map(({ instance }) => instance) ?? (selfReported.has(name) ? [name] : []);
    for (const instance of instances) joined.set(instance, (joined.get(instance) ?? []).concat(named));
  }
  return new Map([...joined].map(([instance, ofInstance]) => [instance, instanceRuntime(instance, ofInstance)]));
}
