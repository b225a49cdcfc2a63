import { resultOfStatus, SUCCEEDED } from '@/lib/gateway/results';
import type { Product } from '@/lib/gateway/product';
import type { Attempt, CallResult } from '@/lib/gateway/records';
import { hostAndTarget } from '@/lib/gateway/target';
import { defaultTimers } from '@/lib/gateway/timers';
import { loggedNumber, loggedText, loggedStatus, secondsToMs } from '../../parsing/logged-values';
import type { NginxFields } from './field-names';
import { MAX_ATTEMPTS } from '../../parsing/unlogged-attempts';

/** `, ` separates retries, and ` : ` internal redirects; a bare colon belongs to an address. */
const SEPARATOR = /(, ?| : )/;

/** Quicker than the pattern on values as short as these. */
function mayBeList(text: string): boolean {
  for (let at = 0; at < text.length; at++) if (text[at] === ',' || text[at] === ' ') return true;
  return false;
}

/** Items and separators in turn. */
const splitList = (list: string | undefined): string[] | undefined =>
  list === undefined ? undefined : mayBeList(list) ? list.split(SEPARATOR, MAX_ATTEMPTS * 2 - 1) : [list];

/** Where no server could be picked, nginx logs the name of the group. */
const isGroupName = (address: string): boolean => address !== '' && !address.includes(':') && !/^[\d.]+$/.test(address);

interface LoggedAttempt {
  address: string;
  status: number;
  durationMs: number | null;
  /** Undefined where the format does not say. */
  connected: boolean | undefined;
  answered: boolean | undefined;
  isRetried: boolean;
}

/** nginx itself writes 504 and 502 into `$upstream_status`, so the status alone does not say who failed. */
function resultOfAttempt(
  product: Product,
  { address, status, durationMs, connected, answered, isRetried }: LoggedAttempt,
): CallResult {
  if (answered) return resultOfStatus(status);
  if (status === 504) {
    if (connected === false) return { failure: 'timeout', phase: 'connect' };
    if (connected && answered === false) return { failure: 'timeout', phase: 'response' };
    const defaults = defaultTimers(product, connected ? 'response' : 'unknown', durationMs);
    // Unless told to, nginx does not retry a 504 that the upstream sent.
    if (answered === undefined && !isRetried && defaults.length === 0) return resultOfStatus(status);
    const phases = defaults.map((timer) => timer.phase);
    const isAmbiguous = phases.includes('connect') && phases.includes('response');
    return { failure: 'timeout', phase: connected ? 'response' : isAmbiguous ? 'unknown' : (phases[0] ?? 'unknown') };
  }
  if (status === 502) {
    if (isGroupName(address) && !durationMs)
      return { failure: 'unreachable', phase: 'connect', detail: 'no live upstreams' };
    if (connected === false) return { failure: 'unreachable', phase: 'connect' };
    if (answered === false) return { failure: 'error', phase: connected ? 'response' : 'unknown' };
  }
  return resultOfStatus(status);
}

/** The attempts in nginx's `$upstream_*` lists, which Kong and APISIX log too. */
export function nginxAttempts(
  product: Product,
  fields: NginxFields,
  finalStatus: number,
  requestMs: number | null,
): Attempt[] {
  const addresses = splitList(fields.upstreamAddr);
  const statuses = splitList(fields.upstreamStatus);
  const times = splitList(fields.responseTime);
  const connects = splitList(fields.connectTime);
  const headers = splitList(fields.headerTime);
  const lengths = splitList(fields.responseLength);
  const list = [addresses, statuses, times].find((items) => items && (items.length > 1 || items[0] !== '-')) ?? [];
  // `$proxy_host` of a unix socket is `localhost`.
  const peer = fields.upstreamName === 'localhost' ? '' : loggedText(fields.upstreamName);

  const attempts: Attempt[] = [];
  let fallback = false;
  for (let at = 0; at < list.length; at += 2) {
    const isLast = at === list.length - 1;
    const logged = loggedText(addresses?.[at]);
    const address = hostAndTarget(logged).host || logged;
    const connectMs = secondsToMs(connects?.[at]);
    const headerMs = secondsToMs(headers?.[at]);
    const durationMs = secondsToMs(times?.[at]);
    const status = loggedStatus(statuses?.[at]) ?? (statuses || !isLast ? 0 : finalStatus);
    const length = loggedNumber(lengths?.[at]);
    const answered = headers
      ? headerMs !== null
      : length === null || (status !== 502 && status !== 504)
        ? undefined
        : length > 0;
    const isRetried = !isLast && list[at + 1] !== ' : ';
    const tried = {
      address,
      status,
      connected: connects && connectMs !== null,
      answered,
      isRetried,
      durationMs: durationMs ?? (list.length === 1 ? requestMs : null),
    };

    let result = resultOfAttempt(product, tried);
    if (isLast && (finalStatus === 499 || finalStatus === 0) && (status === 0 || status === 499)) {
      result = {
        failure: 'cancelled',
        phase: tried.connected === false ? 'connect' : answered ? 'body' : tried.connected ? 'response' : 'unknown',
      };
    } else if (status === 0 && !answered && !isLast) {
      result = { failure: 'error', phase: 'unknown' };
    } else if (status === 0 && isLast) {
      result = finalStatus >= 500 ? resultOfAttempt(product, { ...tried, status: finalStatus }) : SUCCEEDED;
    }
    const redirected = at > 0 && list[at - 1] === ' : ';
    const previous = attempts.at(-1);
    // After a good answer, a redirect is X-Accel-Redirect and no fallback.
    if (redirected && previous) fallback = previous.failure !== 'none' || previous.status >= 400;
    const isUpstreamsStatus = answered || (status !== 502 && status !== 504 && status !== 499);
    attempts.push({
      failure: result.failure,
      phase: result.phase,
      detail: result.detail,
      address,
      peer,
      status: isUpstreamsStatus ? status : 0,
      durationMs,
      redirected,
      fallback,
      connectMs: connectMs ?? undefined,
      headerMs: headerMs ?? undefined,
    });
  }
  return attempts;
}
