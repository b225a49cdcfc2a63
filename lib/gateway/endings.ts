import type { Attempt, Ending, Exchange, GatewayRequest } from './records';

export const SUCCEEDED: Ending = { failure: 'none', phase: 'unknown' };

export const isTimeout = ({ failure }: Ending): boolean => failure === 'timeout' || failure === 'relayed-timeout';

/** All that a bare status says. */
export function endingOfStatus(status: number): Ending {
  if (status === 504 || status === 408 || status === 524) return { failure: 'relayed-timeout', phase: 'unknown' };
  if (status === 499) return { failure: 'abandoned', phase: 'unknown' };
  return status >= 500 ? { failure: 'error', phase: 'unknown' } : SUCCEEDED;
}

/** A client that leaves abandons the request, which cancels the try under way. */
export const asTryEnding = (ending: Ending): Ending =>
  ending.failure === 'abandoned' ? { ...ending, failure: 'cancelled' } : ending;

/** The gateway was reached even if its upstream was not, so the request merely failed. */
export const asRequestEnding = (ending: Ending): Ending =>
  ending.failure === 'unreachable' ? { ...ending, failure: 'error' } : ending;

/** The try that made the request fail: a timed-out one counts even if a quick failure followed it. */
export function decisiveAttempt(attempts: Attempt[]): Attempt | undefined {
  const last = attempts.at(-1);
  if (!last || isTimeout(last)) return last;
  if (last.failure === 'none') return attempts.findLast((attempt) => attempt.failure !== 'none');
  return attempts.findLast(isTimeout) ?? last;
}

/** How a request ended for its client, by the log alone. */
export function requestEnding({ ending, status, attempts }: GatewayRequest): Ending {
  if (ending) return ending;
  const last = attempts.at(-1);
  if (status === 499 || last?.failure === 'cancelled') {
    return { failure: 'abandoned', phase: last?.phase ?? 'unknown', detail: last?.detail };
  }
  // The status line was out before the body broke off.
  if (last && last.failure !== 'none' && last.phase === 'body') return last;
  if (status === 408 && !last) return { failure: 'timeout', phase: 'send' };
  const byStatus = endingOfStatus(status);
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

/** It went well at the first try, and has no id by which other telemetry could say otherwise. */
export function isUneventful({ record, notes }: Exchange): boolean {
  const { context, fallback, attempts } = record;
  const isPlain = notes.length === 0 && !context?.traceId && !context?.requestId && !fallback && attempts.length <= 1;
  return isPlain && requestEnding(record).failure === 'none' && (attempts[0]?.failure ?? 'none') === 'none';
}
