import type { TimeRange } from '@/lib/time-range';
import { raw, type Sql } from '../engine/sql';
import { anyOf, during } from './time';

/** From 0 to 1, and the same for a trace every time, so that a page does not change when it is reloaded. */
export const TRACE_DRAW = raw('(cityHash64(trace_id) / 18446744073709551616)');

export const duringAny = (windows: TimeRange[]): Sql => anyOf(windows.map((window) => during(window)));
