import { HOUR_MS, MINUTE_MS, type TimeRange } from '../time-range';

export interface RangePieces {
  hours: TimeRange[];
  minutes: TimeRange[];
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
  if (stepMs % MINUTE_MS) return { hours: [], minutes: [], raw: [range] };
  const minutes = split(range, MINUTE_MS);
  if (stepMs % HOUR_MS || !minutes.whole[0]) return { hours: [], minutes: minutes.whole, raw: minutes.rest };
  const hours = split(minutes.whole[0], HOUR_MS);
  return { hours: hours.whole, minutes: hours.rest, raw: minutes.rest };
}
