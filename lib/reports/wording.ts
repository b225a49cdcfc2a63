import { formatLatency } from '@/lib/budgets/latency';
import { formatCount, formatShare } from '@/lib/format';
import type { Traffic } from './report';

export const NOT_KNOWN = '–';

export const hopText = (caller: string, callee: string): string =>
  caller && callee && caller !== callee ? `${caller} → ${callee}` : callee || caller || 'an unnamed upstream';

/** A week's failure rates are small, and differ in the second digit: `0.042%`. */
export const formatSmallShare = (share: number | null): string =>
  share === null
    ? NOT_KNOWN
    : share >= 0.1
      ? formatShare(share)
      : `${Number((share * 100).toPrecision(2)).toLocaleString('en-US', { maximumFractionDigits: 8 })}%`;

/** Rounded down, one digit past the target's, so that a miss never reads as the target. */
export function formatAttainment(share: number | null, target: number): string {
  if (share === null) return NOT_KNOWN;
  const digits = Math.max(2, formatTarget(target).split('.')[1]?.length ?? 1);
  return `${(Math.floor(share * 10 ** (digits + 2) + 1e-6) / 10 ** digits).toFixed(digits)}%`;
}

export const formatTarget = (target: number): string => `${Number((target * 100).toPrecision(10))}%`;

export function formatTail(traffic: Traffic, tail: 'p95Ms' | 'p99Ms'): string {
  const ms = traffic[tail];
  return formatLatency(ms === null ? null : { ms, atLeast: traffic.atLeast.includes(tail) });
}

/** `up 12%`, `down 40%`, `up 3.1×`, `level`; null with nothing to compare. */
export function changeOf(now: number | null, before: number | null | undefined): string | null {
  if (now === null || before == null) return null;
  if (!before) return now ? 'up from none' : 'level';
  const ratio = now / before;
  if (Math.abs(ratio - 1) < 0.015) return 'level';
  if (ratio >= 2) return `up ${ratio < 10 ? ratio.toFixed(1) : formatCount(ratio)}×`;
  return now ? `${ratio > 1 ? 'up' : 'down'} ${Math.min(99, Math.round(Math.abs(ratio - 1) * 100))}%` : 'down to none';
}
