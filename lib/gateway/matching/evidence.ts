import type { ErrorLine, Sourced } from '../records';
import { isTimeout } from '../results';
import { decodedPath } from '../target';
import { requestInterval } from '../timeline';
import { endsRequest } from './apply-error-lines';
import type { Slot } from './slots';

// Which slot an error line may explain.

export type SourcedErrorLine = Sourced<ErrorLine>;

export interface Round {
  /** Seconds between the error line and the end of the slot, likeliest first. */
  gaps: number[];
  clean: boolean;
  wants(errorLine: ErrorLine): boolean;
  fits(errorLine: ErrorLine, slot: Slot): boolean;
}

const range = (from: number, to: number): number[] => Array.from({ length: to - from + 1 }, (_, index) => from + index);
export const withoutPort = (client: string): string => client.replace(/:\d{1,5}$/, '');

/** Both logs cut their times to whole seconds. */
const AT_ONCE = [0, -1, 1, -2, 2];
/** A request that was over sooner than this ran into no timer, unless its own line says so. */
const SHORTEST_TIMER_MS = 40;
/** Debian's Apache waits 300 s. */
export const LONGEST_GAP = 310;
const SOON = [0, 1, -1, ...range(2, 5)];
export const LONGEST_NEXT_TRY = 65;
const LATER = range(6, LONGEST_NEXT_TRY);

/** As with Apache: the error line names no request, and the access line may have only the start time. */
export const isMatchedByTime = ({ product }: ErrorLine): boolean => product.errorLog?.namesRequest === 'rarely';

function showsFailure(errorLine: ErrorLine, { attempt, logged }: Slot): boolean {
  const { status } = logged.record;
  if (!attempt) return status === errorLine.status;
  if (attempt.status > 0 && attempt.headerMs !== undefined) return errorLine.phase === 'body';
  if (errorLine.failure === 'abandoned') return attempt.failure === 'cancelled';
  return attempt.failure !== 'cancelled' && isTimeout(errorLine) === isTimeout(attempt);
}

/** Some access logs name the server without its port, or by a name that the error log has resolved. */
const isSameServer = (logged: string, address: string): boolean =>
  logged === address || logged === withoutPort(address) || (/^[a-z][\w.-]*$/i.test(logged) && address.includes(':'));

function contradicts(errorLine: SourcedErrorLine, { attempt, logged }: Slot): boolean {
  const { record: request } = logged;
  const { method, address, target, client } = errorLine.record;
  const differ = (a = '', b = ''): boolean => a !== '' && b !== '' && a !== b;
  if (differ(errorLine.origin.gateway, logged.origin.gateway) || differ(method, request.method)) return true;
  if (isMatchedByTime(errorLine.record))
    return differ(target, decodedPath(request.target)) || differ(withoutPort(client), request.client);
  // A failed attempt at the same server is evidence enough, and the access line may log a forwarded client address.
  if (attempt?.address && address && attempt.failure !== 'none') return !isSameServer(attempt.address, address);
  return (!!attempt?.address && !!address && !isSameServer(attempt.address, address)) || differ(client, request.client);
}

const hasNoAttempts = (_errorLine: ErrorLine, slot: Slot): boolean => !slot.attempt;
const isUntimed = (slot: Slot): boolean => slot.logged.record.durationMs === null;

function isInTime(errorLine: ErrorLine, slot: Slot, gap: number): boolean {
  const { durationMs } = slot.logged.record;
  if (durationMs !== null && gap > durationMs / 1000 + 2) return false;
  if (durationMs !== null)
    return errorLine.failure !== 'timeout' || slot.attempt?.failure === 'timeout' || durationMs >= SHORTEST_TIMER_MS;
  if (!isMatchedByTime(errorLine)) return true;
  // An untimed Apache slot lies at the request's start, and Apache's timers run for whole seconds.
  return gap <= (isTimeout(errorLine) && errorLine.phase !== 'queue' ? -1 : 0);
}

export const canExplain = (errorLine: SourcedErrorLine, slot: Slot, round: Round, gap: number): boolean =>
  round.fits(errorLine.record, slot) && isInTime(errorLine.record, slot, gap) && !contradicts(errorLine, slot);

/** All that `canExplain` reads of an error line. A slot that one line cannot explain, no line with the same key can. */
export function evidenceKeyOf({ record, origin }: SourcedErrorLine): string {
  const { product, method, client, address, failure, phase, status, target } = record;
  const path = isMatchedByTime(record) ? target : '';
  return [origin.gateway, product.name, method, client, address, failure, phase, status, path].join(' ');
}

/** From the strongest evidence to the weakest. */
export const ROUNDS: Round[] = [
  // The access line shows the same failure.
  { gaps: AT_ONCE, clean: false, wants: () => true, fits: showsFailure },
  // Without a duration, Apache's access line tells only when the request began.
  {
    gaps: range(-LONGEST_GAP, -3),
    clean: false,
    wants: (errorLine) => isMatchedByTime(errorLine) && isTimeout(errorLine),
    fits: (errorLine, slot) => isUntimed(slot) && showsFailure(errorLine, slot),
  },
  // The failure left no mark on the status: a body that broke off, a client that left.
  {
    gaps: AT_ONCE,
    clean: true,
    wants: endsRequest,
    fits: (_, { attempt, logged }) => !attempt || attempt === logged.record.attempts.at(-1),
  },
  // A later attempt rescued the request.
  { gaps: SOON, clean: true, wants: (errorLine) => !endsRequest(errorLine), fits: hasNoAttempts },
  // The same two cases, where Apache logs only the start.
  {
    gaps: range(2, LONGEST_GAP).map((seconds) => -seconds),
    clean: true,
    wants: (errorLine) => isMatchedByTime(errorLine) && isTimeout(errorLine) && errorLine.phase !== 'response',
    fits: (_, slot) => isUntimed(slot),
  },
  // A later attempt failed in another way, or `error_page` changed the status.
  { gaps: SOON, clean: false, wants: (errorLine) => !endsRequest(errorLine), fits: hasNoAttempts },
  { gaps: AT_ONCE, clean: false, wants: endsRequest, fits: hasNoAttempts },
  // The attempt is logged without its status.
  {
    gaps: AT_ONCE,
    clean: false,
    wants: (errorLine) => !endsRequest(errorLine),
    fits: (_, { attempt }) => attempt?.failure === 'error' && attempt.status === 0,
  },
  // The next attempt took long: the request's duration shows it, or the client left.
  {
    gaps: LATER,
    clean: true,
    wants: (errorLine) => !endsRequest(errorLine),
    fits: (_, slot) => !slot.attempt && !isUntimed(slot),
  },
  {
    gaps: LATER,
    clean: false,
    wants: (errorLine) => !endsRequest(errorLine),
    fits: (_, slot) => !slot.attempt && slot.logged.record.status === 499,
  },
];

/** Of several good answers in one second, the stalled one ended with the error line. With no exact times: the slowest, or the shortest. */
export function likeliestStall(errorLine: ErrorLine, slots: Slot[]): Slot | undefined {
  const score = ({ logged: { record } }: Slot): number => {
    const { startUs, durationUs } = requestInterval(record);
    if (!errorLine.time.coarse && !record.time.coarse) return -Math.abs(startUs + durationUs - errorLine.time.us);
    return record.durationMs ?? -(record.bytesSent ?? 0);
  };
  return slots.reduce<Slot | undefined>((best, slot) => (!best || score(slot) > score(best) ? slot : best), undefined);
}
