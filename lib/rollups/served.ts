import type { Span } from '../telemetry/span';

/** Whether a span counts as a request to its service. A root does whatever its kind: Istio's ingress sends client spans. */
export const isServed = (span: Pick<Span, 'kind' | 'parentSpanId'>): boolean =>
  span.kind === 'server' || span.kind === 'consumer' || !span.parentSpanId;
