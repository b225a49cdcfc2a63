import { DateTime } from 'luxon';
import { shiftWeek, weekAt, type Week } from './week';

export const WEEKDAYS = ['monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday', 'sunday'] as const;

/** After a longer absence, older reports are no longer news. */
const MOST_CAUGHT_UP = 4;

export interface Schedule {
  day: (typeof WEEKDAYS)[number];
  /** `09:00`. */
  time: string;
  zone: string;
}

/** When a week's report is due, in the week after it. A time that the clocks skip falls an hour later. */
export function dueMs(week: Week, { day, time, zone }: Schedule): number {
  const [hour, minute] = time.split(':').map(Number);
  const monday = DateTime.fromMillis(week.toMs, { zone });
  return monday
    .plus({ days: WEEKDAYS.indexOf(day) })
    .set({ hour, minute })
    .toMillis();
}

/** The weeks whose reports are due and unsent, oldest first. With none sent yet, only the latest. */
export function dueWeeks(schedule: Schedule, lastSent: string | null, nowMs: number): Week[] {
  const last = shiftWeek(weekAt(nowMs, schedule.zone), -1);
  const latest = dueMs(last, schedule) <= nowMs ? last : shiftWeek(last, -1);
  if (!lastSent) return [latest];
  const recent = Array.from({ length: MOST_CAUGHT_UP }, (_, i) => shiftWeek(latest, i + 1 - MOST_CAUGHT_UP));
  return recent.filter(({ id }) => id > lastSent);
}
