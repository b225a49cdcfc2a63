import { DateTime, IANAZone } from 'luxon';
import { MINUTE_MS, type TimeRange } from './time-range';

const PATTERNS = {
  minute: 'HH:mm',
  second: 'HH:mm:ss',
  day: 'd LLL',
  dayMinute: 'd LLL HH:mm',
  daySecond: 'd LLL HH:mm:ss',
  dayMilli: 'd LLL HH:mm:ss.SSS',
  full: 'd LLL yyyy HH:mm:ss.SSS ZZZZ',
  /** What a `datetime-local` field holds. */
  field: "yyyy-LL-dd'T'HH:mm:ss",
};
export type TimeStyle = keyof typeof PATTERNS;

/** For JSON: in UTC, with milliseconds. */
export const isoTime = (ms: number): string => new Date(ms).toISOString();

export const isZone = (name: string): boolean => IANAZone.isValidZone(name);

export const formatTime = (ms: number, zone: string, style: TimeStyle = 'daySecond'): string =>
  DateTime.fromMillis(Math.floor(ms), { zone, locale: 'en-US' }).toFormat(PATTERNS[style]);

/** `14:02` if that is the day of `nearMs`, else `19 Dec 14:02`. */
export function formatTimeNear(ms: number, nearMs: number, zone: string): string {
  const [day, nearDay] = [ms, nearMs].map((time) => DateTime.fromMillis(time, { zone }).toISODate());
  return formatTime(ms, zone, day === nearDay ? 'minute' : 'dayMinute');
}

/** `20 Dec 14:02 – 14:20`. */
export function formatRange({ fromMs, toMs }: TimeRange, zone: string): string {
  if (toMs - fromMs < MINUTE_MS) return `${formatTime(fromMs, zone)} – ${formatTime(toMs, zone, 'second')}`;
  return `${formatTime(fromMs, zone, 'dayMinute')} – ${formatTimeNear(toMs, fromMs, zone)}`;
}
