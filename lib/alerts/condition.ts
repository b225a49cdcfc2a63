import type { Reading } from './reading';
import type { Rule } from './rule';
import { msOf, thresholdOf, windowOf } from './rule-defaults';

/** Under this much of the threshold, a value has recovered rather than dipped. */
const CLEARLY_BELOW = 0.75;

/** Where one group of a rule stands. A group that is fine has none. */
export interface Condition {
  phase: 'pending' | 'firing';
  /** When it entered the phase. */
  sinceMs: number;
  belowSinceMs?: number;
  clearSinceMs?: number;
}

function hasRecovered(
  { belowSinceMs, clearSinceMs }: Condition,
  rule: Rule,
  nowMs: number,
  intervalMs: number,
): boolean {
  const belowMs = nowMs - belowSinceMs!;
  if (rule.resolveAfter !== undefined) return belowMs >= msOf(rule.resolveAfter);
  const isClear = clearSinceMs !== undefined && nowMs - clearSinceMs >= 2 * intervalMs;
  return isClear || belowMs >= Math.max(msOf(windowOf(rule)), 10 * intervalMs);
}

/** The condition after one more reading; `reading` is absent when the group no longer shows up at all. */
export function advance(
  condition: Condition | undefined,
  reading: Reading | undefined,
  { rule, nowMs, intervalMs }: { rule: Rule; nowMs: number; intervalMs: number },
): Condition | undefined {
  if (condition?.phase !== 'firing') {
    if (!reading?.breached) return undefined;
    const sinceMs = condition?.sinceMs ?? nowMs;
    return nowMs - sinceMs >= msOf(rule.for) ? { phase: 'firing', sinceMs: nowMs } : { phase: 'pending', sinceMs };
  }
  const { phase, sinceMs } = condition;
  if (reading?.breached) return { phase, sinceMs };

  // Traffic that hovers around `minRequests` is no clear recovery either.
  const unmeasured = !!reading?.total && reading.total < rule.minRequests;
  const isClear =
    rule.signal === 'no_data' || (!unmeasured && (reading?.value ?? 0) <= CLEARLY_BELOW * thresholdOf(rule));
  const next = {
    phase,
    sinceMs,
    belowSinceMs: condition.belowSinceMs ?? nowMs,
    clearSinceMs: isClear ? (condition.clearSinceMs ?? nowMs) : undefined,
  };
  return hasRecovered(next, rule, nowMs, intervalMs) ? undefined : next;
}
