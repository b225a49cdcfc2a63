import { DateTime } from 'luxon';
import type { TimeRange } from './time-range';

const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };
/** ClickHouse's DateTime ends early in 2106. */
const LATEST_MS = Date.UTC(2106, 0, 1);

/** Reads `500ms`, `30s`, `1.5h`, `1h30m`, `7d` or `2w` as milliseconds. */
export function parseDuration(text: string): number | null {
  if (text.length > 40 || !/^(\d+(\.\d+)?(ms|[smhdw]))+$/.test(text)) return null;
  let total = 0;
  for (const [, amount, unit] of text.matchAll(/([\d.]+)([a-z]+)/g)) total += Number(amount) * UNIT_MS[unit!]!;
  return Math.round(total);
}

/** Reads `now`, `now-1h`, ISO 8601 (UTC if it names no zone) or epoch milliseconds. */
export function parseTime(text: string, nowMs: number): number | null {
  // An unescaped `+` in a query string arrives as a space.
  const written = text
    .trim()
    .replace(/^(\d{4}-\d\d-\d\d) /, '$1T')
    .replace(' ', '+');
  if (written === 'now') return nowMs;
  if (/^now[-+]/.test(written)) {
    const offset = parseDuration(written.slice(4));
    return offset === null ? null : nowMs + (written[3] === '-' ? -offset : offset);
  }
  if (/^\d{11,14}$/.test(written)) return Number(written);
  if (!/^\d{4}-?[\dW]\d/.test(written)) return null;
  const time = DateTime.fromISO(written, { zone: 'utc' });
  return time.isValid ? time.toMillis() : null;
}

/** `to` defaults to now, and `from` to an hour before `to`. The result is clipped to the times that can be stored. */
export function resolveRange(
  { from, to }: { from?: string | null; to?: string | null },
  nowMs: number,
): TimeRange | { problem: string } {
  const unreadable = (name: string, text: string) => ({
    problem: `${name}: "${text.slice(0, 60)}" is not a time. Use ISO 8601, such as 2026-01-31T14:00:00Z, or now-1h.`,
  });
  const toMs = to ? parseTime(to, nowMs) : nowMs;
  if (toMs === null) return unreadable('to', to!);
  const fromMs = from ? parseTime(from, nowMs) : toMs - UNIT_MS.h!;
  if (fromMs === null) return unreadable('from', from!);
  if (fromMs >= toMs) return { problem: 'from must be earlier than to.' };
  const clip = (ms: number) => Math.min(Math.max(ms, 0), LATEST_MS);
  return { fromMs: clip(fromMs), toMs: clip(toMs) };
}
