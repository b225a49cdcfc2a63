import { sumBy } from '@/lib/collections';
import { countOf, formatCount } from '@/lib/format';
import type { HopReplay, Replay } from './replay';

/** `12`, `3 to 12`, or `at least 3` if there is no upper bound. */
export function formatLowToHigh(
  low: number,
  high: number | null,
  format: (value: number) => string = formatCount,
): string {
  if (high === null) return low ? `at least ${format(low)}` : 'unknown';
  return format(low) === format(high) ? format(low) : `${format(low)} to ${format(high)}`;
}

/** What a change risks, in a sentence or two. A call that is cut off on two hops counts on both. */
export function replaySummary({ hops, omittedHops, estimated }: Replay): string {
  const total = (value: (hop: HopReplay) => number) => sumBy(hops, value);
  if (!total(({ calls }) => calls))
    return 'No traces of these calls are stored for this range, so there is nothing to replay. Raw spans may have expired.';
  const [low, high, lost] = [
    total((hop) => hop.newlyCut),
    total((hop) => hop.newlyCutHigh),
    total((hop) => hop.lostRetries),
  ];
  const about = estimated === 'all' ? 'About ' : '';
  const cut = high
    ? `${about}${formatLowToHigh(low, high)} ${high > 1 ? 'calls' : 'call'} that succeeded would have been cut off.`
    : `No call that succeeded would have been cut off${about && ', in a sample of the traces'}.`;
  return [
    cut,
    lost && `${about}${countOf(lost, 'call')} would have lost the retry that saved ${lost > 1 ? 'them' : 'it'}.`,
    omittedHops &&
      `This covers only ${hops.length} of ${hops.length + omittedHops} hops. Choose a service or a route to replay the others.`,
  ]
    .filter(Boolean)
    .join(' ');
}
