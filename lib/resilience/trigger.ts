import { readErrorText } from '@/lib/telemetry/error-text';
import type { Trigger } from './event';

const MAX_DETAIL = 200;

/** Why a policy acted, from the type or message of the error that it handled. */
function triggerOf(errorText: string): Trigger {
  const text = errorText.slice(0, 1000);
  const failure = readErrorText(text)?.failure;
  if (failure === 'rejected')
    return /Bulkhead|ESEMLOCKED|RateLimiter|RequestNotPermitted/i.test(text) ? 'rejected' : 'breaker-open';
  // Polly gives an HTTP result as its bare status.
  if (failure === 'timeout' || failure === 'relayed-timeout' || /^(408|504)\b/.test(text)) return 'timeout';
  return failure === 'cancelled' ? 'cancelled' : 'error';
}

/** The trigger, and the error text that shows it. Empty if there is no text. */
export function triggerAndDetailOf(errorText: string): { trigger?: Trigger; detail?: string } {
  const text = errorText.trim();
  return text ? { trigger: triggerOf(text), detail: text.slice(0, MAX_DETAIL) } : {};
}
