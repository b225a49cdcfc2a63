import type { Outcome } from '@/lib/telemetry/outcome';

/** `fault` is red, and only for the culprit. Use `timeout` (amber) for warnings, and `error` for failures. */
export type Tone = 'neutral' | 'accent' | 'ok' | 'degraded' | 'timeout' | 'error' | 'fault';

export const OUTCOME_TONE: Record<Outcome, Tone> = {
  ok: 'ok',
  degraded: 'degraded',
  abandoned: 'neutral',
  error: 'error',
  timeout: 'timeout',
};

export const TONE_TEXT: Record<Tone, string> = {
  neutral: 'text-neutral',
  accent: 'text-accent',
  ok: 'text-ok',
  degraded: 'text-degraded',
  timeout: 'text-timeout',
  error: 'text-error',
  fault: 'text-fault',
};

export const TONE_TINT: Record<Tone, string> = {
  neutral: 'bg-neutral-mark/15',
  accent: 'bg-accent-mark/10',
  ok: 'bg-ok-mark/12',
  degraded: 'bg-degraded-mark/12',
  timeout: 'bg-timeout-mark/14',
  error: 'bg-error-mark/12',
  fault: 'bg-fault-mark/10',
};

/** The CSS colour of a bar, line or dot. */
export const markColor = (tone: Tone): string => `var(--color-${tone}-mark)`;
