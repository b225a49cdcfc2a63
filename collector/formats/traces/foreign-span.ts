import { derivedId } from '@/lib/telemetry/ids';
import { SPAN_KINDS, type Attributes, type AttributeValue, type RawSpan } from '@/lib/telemetry/span';
import { loggedText } from '../parsing/logged-values';

/** Jaeger and Zipkin drop leading zeros and allow 64-bit trace ids. An id that is not hex gets a stand-in. */
export function foreignId(value: unknown, digits: 16 | 32): string {
  const id = loggedText(value).toLowerCase();
  if (/^0*$/.test(id)) return '';
  return id.length <= digits && /^[0-9a-f]+$/.test(id) ? id.padStart(digits, '0') : derivedId(id).slice(0, digits);
}

export function attributesOfTags(tags: [string, unknown][]): Attributes {
  const flat = (value: unknown) =>
    typeof value === 'object' && value !== null ? '[object]' : ((value ?? null) as AttributeValue);
  return Object.fromEntries(
    tags.filter(([key]) => key && key !== '__proto__').map(([key, value]) => [key, flat(value)]),
  );
}

export const kindOf = (value: unknown): RawSpan['kind'] =>
  SPAN_KINDS.find((kind) => kind === loggedText(value).toLowerCase()) ?? 'unspecified';

/** What OpenTelemetry's exporters to both formats put into tags. Zipkin's `error` tag holds the message. */
export function factsOfTags(tags: Attributes): Pick<RawSpan, 'status' | 'statusMessage' | 'scope' | 'traceState'> {
  const code = loggedText(tags['otel.status_code']).toUpperCase();
  const { error } = tags;
  const failed = code === 'ERROR' || (error !== undefined && error !== false && error !== 'false');
  return {
    status: failed ? 'error' : code === 'OK' ? 'ok' : 'unset',
    statusMessage: loggedText(tags['otel.status_description']) || (failed && error !== 'true' ? loggedText(error) : ''),
    scope: loggedText(tags['otel.scope.name'] ?? tags['otel.library.name']),
    traceState: loggedText(tags['w3c.tracestate']),
  };
}
