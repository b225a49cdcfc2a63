import { type FallbackKind, report, reportDetached, watchState } from './report';

/** The part of an opossum `CircuitBreaker` that is used here. */
export interface OpossumBreaker {
  readonly name: string;
  readonly opened: boolean;
  readonly halfOpen: boolean;
  readonly isShutdown: boolean;
  on(event: string, listener: (first: unknown, second: unknown) => void): unknown;
}

export interface OpossumOptions {
  /** Default: the breaker's own name. */
  name?: string;
  /** The dependency that the breaker guards. */
  target?: string;
  /** What the breaker's fallback serves. */
  fallback?: FallbackKind;
}

/** Reports a breaker's transitions, rejections, timeouts and fallbacks. Returns the breaker. */
export function observeOpossum<Breaker extends OpossumBreaker>(
  breaker: Breaker,
  options: OpossumOptions = {},
): Breaker {
  const policy = { name: options.name ?? breaker.name, target: options.target, library: 'opossum' };
  const limitMs = (breaker as { options?: { timeout?: number } }).options?.timeout;
  let lastFailure: unknown;

  breaker.on('failure', (error) => (lastFailure = error));
  breaker.on('healthCheckFailed', (error) => (lastFailure = error));
  breaker.on('success', () => (lastFailure = undefined));
  breaker.on('open', () => report(policy, { event: 'breaker-transition', state: 'open', cause: lastFailure }));
  breaker.on('close', () => report(policy, { event: 'breaker-transition', state: 'closed' }));
  // Its timer still carries the context of the request that opened the breaker, which is long over.
  breaker.on('halfOpen', () => reportDetached(policy, { event: 'breaker-transition', state: 'half-open' }));
  breaker.on('reject', () => report(policy, { event: 'breaker-rejection' }));
  breaker.on('semaphoreLocked', () => report(policy, { event: 'bulkhead-rejection' }));
  breaker.on('timeout', () => report(policy, { event: 'timeout', durationMs: limitMs }));
  breaker.on('fallback', (result, cause) => {
    const began = performance.now();
    const finish = (failed: boolean) => () => {
      const durationMs = performance.now() - began;
      report(policy, { event: 'fallback', fallback: options.fallback, cause, failed, durationMs });
    };
    Promise.resolve(result).then(finish(false), finish(true));
  });

  watchState(policy, () => {
    if (breaker.isShutdown) return undefined;
    return breaker.opened ? 'open' : breaker.halfOpen ? 'half-open' : 'closed';
  });
  return breaker;
}
