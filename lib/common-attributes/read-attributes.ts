import type { Attributes, Span } from '../telemetry/span';
import type { ServiceAttribute } from './common-attribute';

const words = (list: string) => new RegExp(`(^|[^a-z])(${list})(s|ed)?($|[^a-z])`);

/** What is only known once the request has ended is a result of the failure, not a circumstance of it. */
const RESULT_KEY = words(
  'status|error|exception|outcome|result|response|success|fail|failure|timed|timeout|deadline|cancel|cancelled|abort|' +
    'retry|retries|resend|attempt|try|fallback|resilience|duration|latency|elapsed|time|ms|sampling|sampler|otel',
);
const RESULT_VALUE = words('timeout|timed.out|deadline|error|fail|failure|cancel|cancelled|canceled|aborted');
/** Ids of one request or connection. Those of a tenant or a host can recur, and are worth knowing when they do. */
const ID_KEY = words(
  '(trace|span|request|correlation|message|connection|thread).?id|traceparent|tracestate|port|thread',
);
/** Requests are compared within a route, and the rest is Hopwatch's own bookkeeping. */
const TOLD_ELSEWHERE = /^(service\.name|http\.route|url\.template|log\.record\.|gateway\.|hopwatch\.|sample_rate)/;

const FIELD_KEY = /instance|pod|host|version|environment|address/;
const LONGEST_VALUE = 200;

function isCircumstance({ key, source }: ServiceAttribute): boolean {
  const name = key.replace(/([a-z])([A-Z])/g, '$1_$2').toLowerCase();
  // A resource is fixed before any request arrives, so it cannot restate one's failure.
  return !TOLD_ELSEWHERE.test(name) && (source !== 'span' || !(RESULT_KEY.test(name) || ID_KEY.test(name)));
}

export const restatesFailure = ({ source }: ServiceAttribute, value: string): boolean =>
  source === 'span' && RESULT_VALUE.test(value.toLowerCase());

export type AttributeReader = (spans: readonly Span[]) => Map<ServiceAttribute, Set<string>>;

/**
 * Reads the attributes of a trace that could explain its failure, each with all its values there. One reader gives the
 * same `ServiceAttribute` object for the same attribute in every trace.
 */
export function attributeReader(): AttributeReader {
  const known = new Map<string, Map<string, ServiceAttribute | null>>();
  return (spans) => {
    const found = new Map<ServiceAttribute, Set<string>>();
    function add(place: Omit<ServiceAttribute, 'key'>, attributes: Attributes, asFields: string[] = []) {
      const placeId = `${place.source}\0${place.service}\0${place.peer}`;
      const ofPlace = known.get(placeId) ?? known.set(placeId, new Map()).get(placeId)!;
      for (const [key, given] of Object.entries(attributes)) {
        if (!ofPlace.has(key)) ofPlace.set(key, isCircumstance({ ...place, key }) ? { ...place, key } : null);
        const attribute = ofPlace.get(key);
        const value = typeof given === 'object' ? '' : String(given);
        if (!attribute || !value || value.length > LONGEST_VALUE) continue;
        if (asFields.includes(value) && FIELD_KEY.test(key)) continue;
        if (!found.get(attribute)?.add(value)) found.set(attribute, new Set([value]));
      }
    }

    const resources = new Set<Attributes>();
    for (const span of spans) {
      const { service, instance, version, environment, resource } = span;
      add({ service, peer: '', source: 'field' }, { instance, version, environment });
      if (!resources.has(resource))
        add({ service, peer: '', source: 'resource' }, resource, [instance, version, environment]);
      resources.add(resource);
      const address = span.kind === 'client' ? span.address : '';
      // A peer that is named after its address would have only that one, and nothing to be compared with.
      const isNamed = span.kind === 'client' && !(/[\d.:]/.test(span.peer) && address.includes(span.peer));
      const peer = isNamed ? span.peer : '';
      if (address) add({ service, peer, source: 'field' }, { address });
      add({ service, peer, source: 'span' }, span.attributes, [address]);
    }
    return found;
  };
}
