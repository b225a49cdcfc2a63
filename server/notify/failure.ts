import type { MailProgress } from '@/lib/alerts/delivery';
import { networkErrorCode } from '@/lib/network-error';

/** Why an attempt failed. `error` quotes no free text from the other end or a library, which could hold the address. */
export interface SendFailure {
  error: string;
  /** Another attempt would get the same answer. */
  final?: boolean;
  /** The receiver gets too many messages, and may have said how long to wait. */
  rateLimited?: boolean;
  retryAfterMs?: number;
  /** The message was sent, but no answer came. */
  mayHaveArrived?: boolean;
  mailProgress?: MailProgress;
}

const CONNECTION_LOST = ['ECONNRESET', 'UND_ERR_SOCKET'];

export function networkFailure(error: unknown): SendFailure {
  const { name, code } = error as Error & { code?: unknown };
  if (name === 'TimeoutError' || code === 'ETIMEDOUT')
    return { error: 'The receiver did not answer in time.', mayHaveArrived: true };
  const reason = networkErrorCode(error);
  return {
    error: `The receiver could not be reached${reason && ` (${reason})`}.`,
    mayHaveArrived: CONNECTION_LOST.includes(reason),
  };
}
