import { sumBy } from '../collections';
import { timedCount } from '../rollups/histogram';
import { isInRange, rangesOverlap, type TimeRange } from '../time-range';
import { minutesOf } from './attribution/assignment';
import type { Attribution } from './attribution/attribute';
import type { DurationsMinute } from './input';

export const WHOLE_MINUTE_S = 60;
/** A hundred instances then have fifty each. An instance is at fault only at five times its siblings' rate. */
const ENOUGH_REQUESTS = 5000;

/**
 * How many seconds of each minute show how the requests are spread over instances. Timeouts are always counted in full.
 * The culprit with the least traffic decides, so that a quiet service in a busy fleet is still counted whole.
 */
export function secondsToCount(
  { surges, fleet }: Pick<Attribution, 'surges' | 'fleet'>,
  periods: readonly TimeRange[],
  durations: readonly DurationsMinute[],
): number {
  const totalOf = (minutes: DurationsMinute[]) => sumBy(minutes, (minute) => timedCount(minute.durations));
  let least = Infinity;
  for (const surge of surges.filter((one) => periods.some((period) => rangesOverlap(period, minutesOf(one))))) {
    const during = durations.filter(({ timeMs }) => isInRange(timeMs, minutesOf(surge)));
    const served = totalOf(during.filter(({ service, peer }) => !peer && service === surge.service));
    const called = totalOf(
      during.filter(({ service, peer }) => peer && fleet.serviceOf(service, peer) === surge.service),
    );
    least = Math.min(least, ...(served && called ? [served, called] : [served + called]));
  }
  const seconds = Math.ceil((WHOLE_MINUTE_S * ENOUGH_REQUESTS) / least);
  return seconds > 0 && seconds < WHOLE_MINUTE_S / 2 ? seconds : WHOLE_MINUTE_S;
}
