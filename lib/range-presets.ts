import type { Scope } from './links';
import { formatRange } from './time-format';
import type { TimeRange } from './time-range';

export const DEFAULT_FROM = 'now-1h';

export const RANGE_PRESETS = [
  { from: 'now-5m', label: 'Last 5 minutes' },
  { from: 'now-15m', label: 'Last 15 minutes' },
  { from: 'now-1h', label: 'Last hour' },
  { from: 'now-6h', label: 'Last 6 hours' },
  { from: 'now-24h', label: 'Last 24 hours' },
  { from: 'now-7d', label: 'Last 7 days' },
  { from: 'now-14d', label: 'Last 14 days' },
  { from: 'now-30d', label: 'Last 30 days' },
];

/** Whether the range moves with the clock. */
export const endsNow = (scope: Scope): boolean => !scope.to || scope.to === 'now';

/** `Last hour`, or `20 Dec 14:02 – 14:20`. */
export function rangeLabel(scope: Scope, range: TimeRange, zone: string): string {
  const preset = endsNow(scope) && RANGE_PRESETS.find(({ from }) => from === scope.from);
  return preset ? preset.label : formatRange(range, zone);
}

/** `in the last hour`, or `during 20 Dec 14:02 – 14:20`: for the end of a sentence. */
export function inRangeWords(scope: Scope, range: TimeRange, zone: string): string {
  const label = rangeLabel(scope, range, zone);
  return label.startsWith('Last') ? `in the ${label.toLowerCase()}` : `during ${label}`;
}
