import { context } from '@opentelemetry/api';
import { type BreakerState, type FallbackKind, type Happening, type Policy, report, watchState } from './report';

type Call = (call: { signal: AbortSignal }, ...rest: unknown[]) => unknown;
type Execute = (call: Call, signal?: AbortSignal) => Promise<unknown>;
type Subscribe<Data> = (listener: (data: Data) => void) => unknown;

/** What tells cockatiel's policies apart, so that this package need not import it. */
interface Layer {
  execute: Execute;
  wrapped?: readonly Layer[];
  state?: number;
  lastFailure?: { error?: unknown };
  duration?: number;
  value?: unknown;
  onStateChange?: Subscribe<number>;
  onRetry?: Subscribe<{ attempt: number; delay: number; error?: unknown }>;
  onTimeout?: unknown;
  onReject?: Subscribe<void>;
}

export interface CockatielOptions {
  /** Cockatiel's policies have no names of their own. */
  name: string;
  /** The dependency that the policy guards. */
  target?: string;
  /** What its fallback serves. */
  fallback?: FallbackKind;
}

/** By `CircuitState`. An isolated circuit is one held open. */
const STATES: BreakerState[] = ['closed', 'open', 'half-open', 'open'];

const layersOf = (layer: Layer): Layer[] => layer.wrapped?.flatMap(layersOf) ?? [layer];

/** Cockatiel has no callback for a rejected call or a fallback, and the one for a timeout also fires on cancellation. */
function intercept(layer: Layer, around: (execute: Execute, call: Call, signal?: AbortSignal) => Promise<unknown>) {
  const execute = layer.execute.bind(layer);
  layer.execute = (call, signal) => around(execute, call, signal);
}

function observeBreaker(breaker: Layer, policy: Policy): void {
  breaker.onStateChange?.((index) => {
    const state = STATES[index];
    const cause = state === 'open' ? breaker.lastFailure?.error : undefined;
    report(policy, { event: 'breaker-transition', state, cause });
  });
  watchState(policy, () => STATES[breaker.state ?? 0]);

  intercept(breaker, async (execute, call, signal) => {
    let admitted = false;
    const watched: Call = (...args) => {
      admitted = true;
      return call(...args);
    };
    try {
      return await execute(watched, signal);
    } catch (error) {
      if (!admitted && Object(error).isBrokenCircuitError && !reportedRejections.has(Object(error))) {
        reportedRejections.add(Object(error));
        report(policy, { event: 'breaker-rejection' });
      }
      throw error;
    }
  });
}

/** A call that waited out a half-open trial enters `execute` a second time. */
const reportedRejections = new WeakSet<object>();

function observeTimeout(timeout: Layer, policy: Policy, scope: Happening['scope']): void {
  intercept(timeout, (execute, call, callerSignal) => {
    const onAbort = context.bind(context.active(), () => {
      if (!callerSignal?.aborted) report(policy, { event: 'timeout', scope, durationMs: timeout.duration });
    });
    return execute(async (attempt, ...rest) => {
      attempt.signal.addEventListener('abort', onAbort);
      try {
        return await call(attempt, ...rest);
      } finally {
        attempt.signal.removeEventListener('abort', onAbort);
      }
    }, callerSignal);
  });
}

const settle = (work: () => unknown) =>
  new Promise((resolve) => resolve(work())).then(
    (result) => ({ threw: false, result, at: performance.now() }),
    (result: unknown) => ({ threw: true, result, at: performance.now() }),
  );

type Settled = Awaited<ReturnType<typeof settle>>;

function unwrap({ threw, result }: Settled): unknown {
  if (threw) throw result;
  return result;
}

/** The fallback ran if what comes out of the policy is not what came out of the call. */
function observeFallback(layer: Layer, policy: Policy, fallback?: FallbackKind): void {
  intercept(layer, async (execute, call, signal) => {
    let inner: Settled | undefined;
    const watched: Call = async (...args) => unwrap((inner = await settle(() => call(...args))));
    const outer = await settle(() => execute(watched, signal));
    if (inner && (inner.threw !== outer.threw || !Object.is(inner.result, outer.result))) {
      const cause = inner.threw ? inner.result : null;
      report(policy, { event: 'fallback', fallback, cause, failed: outer.threw, durationMs: outer.at - inner.at });
    }
    return unwrap(outer);
  });
}

/** Reports what a policy, or every policy in a `wrap(...)`, does. Returns the policy. */
export function observeCockatiel<Observed extends { execute: unknown }>(
  observed: Observed,
  { name, target, fallback }: CockatielOptions,
): Observed {
  const policy = { name, target, library: 'cockatiel' };
  const layers = layersOf(observed as Layer);
  const retryAt = layers.findIndex((layer) => layer.onRetry);

  layers.forEach((layer, i) => {
    if (layer.onStateChange) observeBreaker(layer, policy);
    if (layer.onTimeout) observeTimeout(layer, policy, retryAt < 0 ? undefined : i > retryAt ? 'attempt' : 'total');
    if (layer.value) observeFallback(layer, policy, fallback);
    layer.onReject?.(() => report(policy, { event: 'bulkhead-rejection' }));
    layer.onRetry?.(({ attempt, delay, error }) =>
      report(policy, { event: 'retry', attempt: attempt + 1, durationMs: delay, cause: error ?? null }),
    );
  });
  return observed;
}
