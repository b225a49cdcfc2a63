/** Epoch milliseconds; `fromMs` is included and `toMs` is not. */
export interface TimeRange {
  fromMs: number;
  toMs: number;
}

export const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

/** Without the part that is still to come. A busy page's range runs to the end of the present minute. */
export const elapsed = ({ fromMs, toMs }: TimeRange, nowMs: number): TimeRange => ({
  fromMs,
  toMs: nowMs > fromMs ? Math.min(toMs, nowMs) : toMs,
});

export const minuteOf = (ms: number): number => Math.floor(ms / MINUTE_MS) * MINUTE_MS;

export const isInRange = (ms: number, { fromMs, toMs }: TimeRange): boolean => ms >= fromMs && ms < toMs;

export const rangesOverlap = (a: TimeRange, b: TimeRange): boolean => a.fromMs < b.toMs && b.fromMs < a.toMs;
