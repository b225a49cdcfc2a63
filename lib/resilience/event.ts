export const EVENT_KINDS = [
  'breaker-transition',
  'breaker-rejection',
  'retry',
  'hedge',
  'timeout',
  'fallback',
  'bulkhead-rejection',
  'rate-limit-rejection',
] as const;
export type EventKind = (typeof EVENT_KINDS)[number];

export type BreakerState = 'open' | 'half-open' | 'closed';

export const FALLBACK_KINDS = [
  'cache',
  'default',
  'approximation',
  'partial',
  'feature-toggle',
  'precomputed',
  'alternative-service',
  'unknown',
] as const;
export type FallbackKind = (typeof FALLBACK_KINDS)[number];

/** Something a resilience layer did, in one shape for every library and gateway. */
export interface ResilienceEvent {
  timeUs: number;
  kind: EventKind;
  service: string;
  instance: string;
  /** `polly`, `resilience4j`, `opossum`, `nginx`, ... */
  library: string;
  /** The name of the breaker, pipeline or policy. */
  policy: string;
  /** The dependency that the policy guards; empty if unknown. */
  target: string;
  /** Both empty when it happened outside a request. */
  traceId: string;
  spanId: string;
  source: 'log' | 'metric' | 'span' | 'gateway';
  /** More than 1 when a counter stands for several. */
  count: number;
  /** Of a transition: the state entered. */
  state?: BreakerState;
  /** Of a retry or hedge: the try that it starts, so 2 for the first repeat. */
  attempt?: number;
  /** Of a timeout: whether it limits one try or all of them. */
  scope?: 'attempt' | 'total';
  /** A timeout's limit, a retry's backoff, or how long a fallback took. */
  durationMs?: number;
  fallbackKind?: FallbackKind;
  /** What set it off. */
  trigger?: 'timeout' | 'breaker-open' | 'rejected' | 'cancelled' | 'error';
  /** Of a fallback: it failed too. */
  failed?: boolean;
  /** Caused by a fault that a chaos tool injected. */
  injected?: boolean;
  detail?: string;
}
