import type { Attempt, Ending } from '@/lib/gateway/records';

/** Bounds the spans of one line. */
export const MAX_TRIES = 100;

export const clampTries = (count: number): number => Math.min(MAX_TRIES, Math.floor(count));

/** The tries before the last one, for gateways that log only how many there were. */
export function earlierTries(count: number, ending: Ending, known: Partial<Attempt>): Attempt[] {
  const { failure, phase } = ending;
  const detail = 'counted in the log, which does not say how this try ended';
  return Array.from({ length: Math.max(0, count) }, () => ({
    failure,
    phase,
    detail,
    address: '',
    peer: '',
    status: 0,
    durationMs: null,
    ...known,
  }));
}
