import { isTimeoutStatus } from '@/lib/telemetry/http-status';
import type { Attempt, CallResult, LoggedRequest, GatewayRequest } from './records';

export const SUCCEEDED: CallResult = { failure: 'none', phase: 'unknown' };

export const isTimeout = ({ failure }: CallResult): boolean => failure === 'timeout' || failure === 'relayed-timeout';

/** All that a bare status says. */
export function resultOfStatus(status: number): CallResult {
  if (isTimeoutStatus(status)) return { failure: 'relayed-timeout', phase: 'unknown' };
  if (status === 499) return { failure: 'abandoned', phase: 'unknown' };
  return status >= 500 ? { failure: 'error', phase: 'unknown' } : SUCCEEDED;
}

/** A client that leaves abandons the request, which cancels the attempt under way. */
export const asAttemptResult = (result: CallResult): CallResult =>
  result.failure === 'abandoned' ? { ...result, failure: 'cancelled' } : result;

/** The gateway was reached even if its upstream was not, so the request merely failed. */
export const asRequestResult = (result: CallResult): CallResult =>
  result.failure === 'unreachable' ? { ...result, failure: 'error' } : result;

/** The attempt that made the request fail: a timed-out one counts even if a quick failure followed it. */
export function decisiveAttempt(attempts: Attempt[]): Attempt | undefined {
  const last = attempts.at(-1);
  if (!last || isTimeout(last)) return last;
  if (last.failure === 'none') return attempts.findLast((attempt) => attempt.failure !== 'none');
  return attempts.findLast(isTimeout) ?? last;
}

/** How a request ended for its client, by the log alone. */
export function requestResult({ result, status, attempts }: GatewayRequest): CallResult {
  if (result) return result;
  const last = attempts.at(-1);
  if (status === 499 || last?.failure === 'cancelled') {
    return { failure: 'abandoned', phase: last?.phase ?? 'unknown', detail: last?.detail };
  }
  // The status line was out before the body broke off.
  if (last && last.failure !== 'none' && last.phase === 'body') return last;
  if (status === 408 && !last) return { failure: 'timeout', phase: 'send' };
  const byStatus = resultOfStatus(status);
  if (byStatus.failure === 'none') return byStatus;
  const decisive = decisiveAttempt(attempts);
  if (!decisive || decisive.failure === 'none') return byStatus;
  if (isTimeout(decisive)) return decisive;
  return {
    failure: decisive.failure === 'rejected' ? 'rejected' : 'error',
    phase: decisive.phase,
    detail: decisive.detail,
  };
}

/** By its own line, it went well at the first attempt. */
export function isUneventful({ record, errorLines }: LoggedRequest): boolean {
  const { fallback, attempts, attemptCount, hasUncountedRetries } = record;
  if (errorLines.length > 0 || fallback || attempts.length > 1 || attemptCount > 1 || hasUncountedRetries) return false;
  return requestResult(record).failure === 'none' && attempts.every((one) => one.failure === 'none' && !one.fallback);
}
