import type { TimeRange } from '@/lib/time-range';
import { join, param, raw, sql, type Sql } from '../engine/sql';

/** The end of ClickHouse's DateTime, in 2106, less a margin. Later times cannot be stored. */
export const LATEST_MS = 4_290_000_000_000;

export const storableMs = (ms: number): number => Math.min(LATEST_MS, Math.max(0, ms));

/** For a column of epoch microseconds. */
export function during(range: TimeRange, column = 'start_us'): Sql {
  const [fromUs, toUs] = [range.fromMs, range.toMs].map((ms) => Math.round(storableMs(ms) * 1000));
  return sql`(${raw(column)} >= ${fromUs!} AND ${raw(column)} < ${toUs!})`;
}

/** For spans, in these epoch seconds. The primary key answers it, however many they are. */
export const duringSeconds = (seconds: number[]): Sql =>
  sql`intDiv(start_us, 1000000) IN ${param('Array(Int64)', seconds)}`;

/** For a rollup's `time`. */
export function rolledUpDuring(range: TimeRange): Sql {
  const [from, to] = [range.fromMs, range.toMs].map((ms) => Math.ceil(storableMs(ms) / 1000));
  return sql`(time >= toDateTime(${from!}, 'UTC') AND time < toDateTime(${to!}, 'UTC'))`;
}

export const anyOf = (conditions: Sql[]): Sql => (conditions.length ? sql`(${join(conditions, ' OR ')})` : raw('0'));

/** The start of the step that holds a time, counting from the epoch. */
export const stepOf = (timeMs: Sql, stepMs: number): Sql => sql`(intDiv(${timeMs}, ${stepMs}) * ${stepMs})`;

export const widened = (range: TimeRange, marginMs: number): TimeRange => ({
  fromMs: range.fromMs - marginMs,
  toMs: range.toMs + marginMs,
});
