import { DateTime } from 'luxon';
import { formatTime } from '../time-format';
import { DAY_MS, HOUR_MS, MINUTE_MS, type TimeRange } from '../time-range';

const TICK_STEPS = [1 / 12, 1 / 4, 1 / 2, 1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880].map(
  (n) => n * MINUTE_MS,
);

/** At most `most` ticks, at round times on the wall clock of `zone`. */
export function timeTicks({ fromMs, toMs }: TimeRange, zone: string, most: number): { ms: number; label: string }[] {
  const wanted = (toMs - fromMs) / most;
  const step = TICK_STEPS.find((candidate) => candidate >= wanted) ?? Math.ceil(wanted / (7 * DAY_MS)) * 7 * DAY_MS;
  const offsetAt = (ms: number) => DateTime.fromMillis(ms, { zone }).offset * MINUTE_MS;
  const ticks = [];
  const offset = offsetAt(fromMs);
  for (let wall = Math.ceil((fromMs + offset) / step) * step; wall - offset < toMs; wall += step) {
    // Long steps follow the wall clock across a change of daylight saving; short ones stay evenly spaced.
    const ms = wall - (step > HOUR_MS ? offsetAt(wall - offset) : offset);
    const clock = formatTime(ms, zone, step < MINUTE_MS ? 'second' : 'minute');
    ticks.push({ ms, label: clock === '00:00' ? formatTime(ms, zone, 'day') : clock });
  }
  return ticks;
}

/** Round values from 0 to at least `max`, in at most `most` steps. */
export function valueTicks(max: number, most = 4): number[] {
  if (!(max > 0)) return [0, 1];
  const magnitude = 10 ** Math.floor(Math.log10(max / most));
  const step = [1, 2, 5, 10].map((n) => n * magnitude).find((candidate) => candidate * most >= max)!;
  return Array.from({ length: Math.ceil(max / step) + 1 }, (_, i) => Number((i * step).toPrecision(12)));
}
