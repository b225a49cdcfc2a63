import { lengthOf, shareOf } from '../statistics';
import type { Activity } from '../waits/activity';
import type { ExaminedWait } from '../waits/examine';
import type { Situation } from './situation';

// The signs that requests were delayed on their way to a service, and not by a queue or a pause inside it.

/** Of a wait. A request that starts this close to either end of it shows nothing about the order. */
const MARGIN_SHARE = 0.1;
/** Of the typical wait: a request that started later than the first was delayed, and later than the second, fully. */
const DELAYED_SHARE = 0.05;
const FULL_DELAY_SHARE = 0.6;
/** Delays are alike if at most this share of them fall short of a full one. */
const MOST_SHARE_SHORTER = 0.1;
const ENOUGH_DELAYED = 5;

/** A queue or a pause holds up all requests in order. Only a delay on the way lets a later one start first. */
export function wasOvertaken({ receiver }: ExaminedWait, activity: Activity): boolean {
  if (!receiver) return false;
  const marginUs = MARGIN_SHARE * lengthOf(receiver);
  return activity
    .requestsBeside(receiver.request, receiver)
    .some(
      ({ fromUs, queuedUs, calledBy }) =>
        calledBy && queuedUs < marginUs && fromUs > receiver.fromUs + marginUs && fromUs < receiver.toUs - marginUs,
    );
}

/** Requests arrive at any point in a pause or a queue's growth, so their waits vary. A delay on the way is the same for all. */
export function areDelaysAlike(situation: Situation): boolean {
  const { typicalWaitUs } = situation;
  const delayed = situation
    .requestsOf(situation.service)
    .during.filter(({ queuedUs }) => queuedUs > DELAYED_SHARE * typicalWaitUs);
  return (
    delayed.length >= ENOUGH_DELAYED &&
    shareOf(delayed, ({ queuedUs }) => queuedUs < FULL_DELAY_SHARE * typicalWaitUs) <= MOST_SHARE_SHORTER
  );
}
