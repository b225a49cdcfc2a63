import type { Failure, SpanFacts } from './span';

export const OUTCOMES = ['ok', 'degraded', 'abandoned', 'error', 'timeout'] as const;
export type Outcome = (typeof OUTCOMES)[number];

const OUTCOME_OF_FAILURE: Record<Failure, Outcome> = {
  none: 'ok',
  timeout: 'timeout',
  'relayed-timeout': 'timeout',
  cancelled: 'abandoned',
  abandoned: 'abandoned',
  unreachable: 'error',
  rejected: 'error',
  error: 'error',
};

/** The outcome as one span tells it. The whole trace may correct it: see `Diagnosis.corrections`. */
export function spanOutcome(span: Pick<SpanFacts, 'failure' | 'attempts' | 'fallback'>): Outcome {
  if (span.failure === 'none' && (span.attempts > 1 || span.fallback)) return 'degraded';
  return OUTCOME_OF_FAILURE[span.failure];
}

/** A trace with no such span and no resilience event is `ok`, so the diagnoser can pass over it. */
export function isSuspicious(span: Pick<SpanFacts, 'failure' | 'attempt' | 'attempts' | 'fallback'>): boolean {
  return span.failure !== 'none' || span.attempt > 1 || span.attempts > 1 || span.fallback;
}
