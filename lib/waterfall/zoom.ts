import { valueTicks } from '../charts/ticks';
import { intervalOf, type Interval, type Waterfall } from './waterfall';

const NARROWEST_US = 10;

/** Moves and trims a window so that it lies inside the trace. */
export function clampWindow({ fromUs, toUs }: Interval, totalUs: number): Interval {
  const length = Math.min(totalUs, Math.max(NARROWEST_US, Math.round(toUs - fromUs)));
  const start = Math.min(totalUs - length, Math.max(0, Math.round(fromUs)));
  return { fromUs: start, toUs: start + length };
}

/** A factor below 1 zooms in. `aroundUs` stays where it is. */
export function scaleWindow({ fromUs, toUs }: Interval, factor: number, aroundUs = (fromUs + toUs) / 2): Interval {
  return { fromUs: aroundUs - (aroundUs - fromUs) * factor, toUs: aroundUs + (toUs - aroundUs) * factor };
}

/** The whole trace, unless work that ran on long after the request would squeeze that into a sliver. */
export function openingWindow(waterfall: Waterfall): Interval {
  const { totalUs, culprit } = waterfall;
  const request = intervalOf(waterfall, 0);
  const length = request.toUs - request.fromUs;
  const usefulUs = Math.max(request.toUs, culprit === null ? 0 : waterfall.startsUs[culprit]!) + length / 2;
  return { fromUs: 0, toUs: length > 0 && totalUs > 4 * usefulUs ? Math.round(usefulUs) : totalUs };
}

/** Reads `from-to`, in microseconds. */
export function parseWindow(text: string | null): Interval | null {
  const [, from, to] = /^(\d{1,15})-(\d{1,15})$/.exec(text ?? '') ?? [];
  return Number(from) < Number(to) ? { fromUs: Number(from), toUs: Number(to) } : null;
}

/** Round offsets inside the window, each with as many digits as tell it from the next. */
export function offsetTicks({ fromUs, toUs }: Interval): { atUs: number; label: string }[] {
  const step = Math.max(1, valueTicks(toUs - fromUs, 6)[1]!);
  const [unit, unitUs] = toUs >= 1e6 && step >= 1e5 ? ['s', 1e6] : ['ms', 1e3];
  const ticks = [];
  for (let atUs = Math.ceil(fromUs / step) * step; atUs < toUs; atUs += step)
    ticks.push({ atUs, label: atUs ? `${Number((atUs / unitUs).toFixed(3))} ${unit}` : '0' });
  return ticks;
}
