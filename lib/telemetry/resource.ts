import { textOf } from './attributes';
import type { Attributes, SpanFacts } from './span';

export type ResourceFacts = Pick<SpanFacts, 'service' | 'instance' | 'version' | 'environment'>;

const INSTANCE_KEYS = ['k8s.pod.name', 'service.instance.id', 'host.name', 'hostname', 'container.id', 'ip'];

const known = new WeakMap<Attributes, ResourceFacts>();

export function resourceFacts(resource: Attributes): ResourceFacts {
  let facts = known.get(resource);
  if (!facts) {
    facts = {
      // SDKs and nginx-otel call an unnamed service `unknown_service:<program>`.
      service: textOf(resource['service.name']).replace(/^unknown_service:nginx$/, 'nginx') || 'unknown_service',
      instance: INSTANCE_KEYS.map((key) => textOf(resource[key])).find(Boolean) ?? '',
      version: textOf(resource['service.version']),
      environment: textOf(resource['deployment.environment.name'] ?? resource['deployment.environment']),
    };
    known.set(resource, facts);
  }
  return facts;
}
