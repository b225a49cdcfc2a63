import { randomBytes } from 'node:crypto';
import { type Attributes, context, metrics, ROOT_CONTEXT, trace, TraceFlags } from '@opentelemetry/api';

const SCOPE = 'hopwatch-adapters';
/** An index is the gauge's value. */
const BREAKER_STATES = ['closed', 'open', 'half-open'] as const;

export type BreakerState = (typeof BREAKER_STATES)[number];
export type FallbackKind =
  'cache' | 'default' | 'approximation' | 'partial' | 'feature-toggle' | 'precomputed' | 'alternative-service';

export interface Policy {
  name: string;
  /** The dependency that it guards. */
  target?: string;
  library?: string;
}

export interface Happening {
  event:
    | 'breaker-transition'
    | 'breaker-rejection'
    | 'retry'
    | 'hedge'
    | 'timeout'
    | 'fallback'
    | 'bulkhead-rejection'
    | 'rate-limit-rejection';
  state?: BreakerState;
  /** The try that a retry starts: 2 for the first repeat. */
  attempt?: number;
  scope?: 'attempt' | 'total';
  /** A timeout's limit, a retry's backoff, or how long a fallback took. */
  durationMs?: number;
  fallback?: FallbackKind;
  /** The fallback failed too. */
  failed?: boolean;
  /** The error that set it off. */
  cause?: unknown;
}

const policyAttributes = ({ name, target, library }: Policy): Attributes => ({
  'resilience.policy': name,
  ...(target && { 'resilience.target': target }),
  ...(library && { 'resilience.library': library }),
});

function triggerOf(cause: unknown): string {
  const { code, name, message, isBrokenCircuitError, isBulkheadRejectedError, isTaskCancelledError } = Object(cause);
  if (code === 'EOPENBREAKER' || isBrokenCircuitError) return 'breaker-open';
  if (code === 'ESEMLOCKED' || isBulkheadRejectedError) return 'rejected';
  if (/timed? ?out/i.test(`${code} ${name} ${message}`)) return 'timeout';
  return name === 'AbortError' || isTaskCancelledError ? 'cancelled' : 'error';
}

function attributesOf(policy: Policy, happening: Happening): Attributes {
  const { cause } = happening;
  const all = {
    ...policyAttributes(policy),
    'resilience.event': happening.event,
    'resilience.breaker.state': happening.state,
    'resilience.attempt': happening.attempt,
    'resilience.timeout.scope': happening.scope,
    'resilience.duration_ms': happening.durationMs,
    'resilience.fallback.kind': happening.fallback,
    'resilience.fallback.failed': happening.failed,
    'resilience.trigger': cause === undefined ? undefined : triggerOf(cause),
    'resilience.detail': cause instanceof Error ? cause.message : undefined,
  };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
}

/** Reports something that belongs to no request. It is rare and must arrive, so it outranks a ratio sampler. */
export function reportDetached(policy: Policy, happening: Happening): void {
  const options = { attributes: { ...attributesOf(policy, happening), 'resilience.detached': true } };
  const tracer = trace.getTracer(SCOPE);
  const name = `resilience.${happening.event}`;
  const root = tracer.startSpan(name, options, ROOT_CONTEXT);
  if (root.isRecording()) return root.end();

  const sampledParent = trace.setSpanContext(ROOT_CONTEXT, {
    traceId: randomBytes(16).toString('hex'),
    spanId: randomBytes(8).toString('hex'),
    traceFlags: TraceFlags.SAMPLED,
  });
  tracer.startSpan(name, options, sampledParent).end();
}

/** Reports something that a policy did, on the request in progress. */
export function report(policy: Policy, happening: Happening): void {
  const active = trace.getSpan(context.active());
  const sampled = active && active.spanContext().traceFlags & TraceFlags.SAMPLED;
  if (!sampled && happening.event === 'breaker-transition') return reportDetached(policy, happening);

  const name = `resilience.${happening.event}`;
  const attributes = attributesOf(policy, happening);
  // Node ends a server span when its caller hangs up, which is just when timeouts and fallbacks happen.
  if (active?.isRecording()) active.addEvent(name, attributes);
  else trace.getTracer(SCOPE).startSpan(name, { attributes }).end();
}

/** Sends a breaker's state with every export of metrics, which tells a quiet breaker from a dead process. */
export function watchState(policy: Policy, currentState: () => BreakerState | undefined): void {
  metrics
    .getMeter(SCOPE)
    .createObservableGauge('resilience.breaker.state', { description: '0 closed, 1 open, 2 half-open' })
    .addCallback((gauge) => {
      const state = currentState();
      if (state) gauge.observe(BREAKER_STATES.indexOf(state), policyAttributes(policy));
    });
}
