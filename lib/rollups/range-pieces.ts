import { HOUR_MS, MINUTE_MS, type TimeRange } from '../time-range';
import { sumBy } from '../collections';

export interface RangePieces {
  hours: TimeRange[];
  minutes: TimeRange[];
  /** Minutes that `hours` hold but the range does not. They are subtracted. */
  less: TimeRange[];
  /** Less than a minute at either end, which only raw spans can answer. */
  raw: TimeRange[];
}

function split(range: TimeRange, unitMs: number): { whole: TimeRange[]; rest: TimeRange[] } {
  const fromMs = Math.ceil(range.fromMs / unitMs) * unitMs;
  const toMs = Math.floor(range.toMs / unitMs) * unitMs;
  if (fromMs >= toMs) return { whole: [], rest: [range] };
  const ends = [
    { fromMs: range.fromMs, toMs: fromMs },
    { fromMs: toMs, toMs: range.toMs },
  ];
  return { whole: [{ fromMs, toMs }], rest: ends.filter((end) => end.fromMs < end.toMs) };
}

/** Covers a range exactly with the coarsest pieces that fit, none of which straddles two steps of `stepMs`. */
export function rangePieces(range: TimeRange, stepMs = HOUR_MS): RangePieces {
  if (stepMs % MINUTE_MS) return { hours: [], minutes: [], less: [], raw: [range] };
  const minutes = split(range, MINUTE_MS);
  if (stepMs % HOUR_MS || !minutes.whole[0]) return { hours: [], minutes: minutes.whole, less: [], raw: minutes.rest };
  const hours = split(minutes.whole[0], HOUR_MS);
  return { hours: hours.whole, minutes: hours.rest, less: [], raw: minutes.rest };
}

/** An hour's rollups have about as many rows as this much of its minutes. */
const HOUR_AS_MINUTES_MS = 4 * MINUTE_MS;

/** The same range, with most of an hour as the whole hour less its other minutes. Minutes still to come cost nothing. */
export function withSubtraction(pieces: RangePieces, nowMs: number): RangePieces {
  const costOf = (some: TimeRange[]) => sumBy(some, ({ fromMs, toMs }) => Math.max(0, Math.min(toMs, nowMs) - fromMs));
  const cheapest: RangePieces = { ...pieces, hours: [...pieces.hours], minutes: [], less: [] };
  for (const piece of pieces.minutes.flatMap(cutAtHour)) {
    const fromMs = Math.floor(piece.fromMs / HOUR_MS) * HOUR_MS;
    const hour = { fromMs, toMs: fromMs + HOUR_MS };
    const others = [
      { fromMs, toMs: piece.fromMs },
      { fromMs: piece.toMs, toMs: hour.toMs },
    ].filter((part) => part.fromMs < part.toMs);
    if (costOf([piece]) <= costOf(others) + HOUR_AS_MINUTES_MS) cheapest.minutes.push(piece);
    else {
      cheapest.hours.push(hour);
      cheapest.less.push(...others);
    }
  }
  return cheapest;
}

function cutAtHour({ fromMs, toMs }: TimeRange): TimeRange[] {
  const nextMs = (Math.floor(fromMs / HOUR_MS) + 1) * HOUR_MS;
  return toMs <= nextMs ? [{ fromMs, toMs }] : [{ fromMs, toMs: nextMs }, ...cutAtHour({ fromMs: nextMs, toMs })];
}
