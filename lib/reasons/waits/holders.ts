import { maxBy, sumBy, totalsBy } from '../../collections';
import { clamp, lengthOf, medianOf, overlapOf, type Interval } from '../statistics';
import { intervalOf, isAcquire, ownGapsOf, type Activity, type Call, type Request } from './activity';
import type { Place, Wait } from './wait';

/*
 * A wait for something that other requests hold:
 *
 *   holder        ├─ holds ──────────────┤
 *   holder         ├─ holds ──────────────────┤
 *   this request      ├ · · waits · · · ·├─┤
 *                                        ↑ it goes on as one of them lets go
 */

/** One request's use of a connection or a worker. */
export interface Hold extends Interval {
  request: Request;
  /** The call that it was making, or its longest. */
  call?: Call;
}

export interface Holders {
  /** Those that held it as the wait ended. */
  holds: Hold[];
  /** The one that let go just before the wait ended. */
  releaser?: Hold;
  /** For most of the wait, as many were held as were ever held around that time. */
  isAtCeiling: boolean;
}

/** With more requests than this beside it, one of them ends at any moment, and that shows nothing. */
const MOST_NEIGHBOURS = 1000;
/** A span may end just after it has given its connection or thread back. */
const EARLY_RELEASE_US = 5000;
/** Of a wait: for this share of it, the connections or workers must have been held. */
const LEAST_SHARE_HELD = 0.75;
/** A call or a stretch of own time that takes this share of its request is the request's one long step. */
const LONG_STEP_SHARE = 0.8;

/** How long the next request may take to go on, once a connection or a worker is free. */
export const handoverUs = (place: Interval): number => clamp(0.02 * lengthOf(place), 10_000, 40_000);

/** The wait, and the moment after it in which the next request takes its turn. */
const withHandover = (place: Interval): Interval => ({
  fromUs: place.fromUs,
  toUs: place.toUs + 2 * handoverUs(place),
});

/** Like `handoverUs`, where the span that waited also did its work, and so ends that much later. */
const ownWorkUs = (place: Interval): number => clamp(0.1 * lengthOf(place), 10_000, 100_000);

/** How long within `interval` each number of holds was open. */
function timeByConcurrency(holds: Interval[], interval: Interval): number[] {
  const changes = holds.flatMap(({ fromUs, toUs }): [number, number][] => [
    [fromUs, 1],
    [toUs, -1],
  ]);
  changes.sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  const times: number[] = [];
  let open = 0;
  changes.forEach(([fromUs, change], i) => {
    open += change;
    const us = overlapOf({ fromUs, toUs: changes[i + 1]?.[0] ?? fromUs }, interval);
    if (us > 0) times[open] = (times[open] ?? 0) + us;
  });
  return times;
}

function holdersAmong(place: Place, others: Hold[], own: Interval[], lagUs = handoverUs(place)): Holders | null {
  const trimmed = others.map((hold) => ({
    ...hold,
    toUs: hold.toUs - Math.min(EARLY_RELEASE_US, lengthOf(hold) / 10),
  }));
  const during = timeByConcurrency(trimmed, place);
  const heldUs = (least: number) => during.slice(least).reduce((sum, us) => sum + us, 0);
  if (heldUs(1) < LEAST_SHARE_HELD * lengthOf(place)) return null;

  const ceiling = timeByConcurrency([...trimmed, ...own], withHandover(place)).length - 1;
  const holds = others.filter(({ fromUs, toUs }) => fromUs < place.toUs - lagUs && toUs >= place.toUs - lagUs);
  const releaser = maxBy(
    holds.filter(({ toUs }) => toUs <= place.toUs + EARLY_RELEASE_US),
    lengthOf,
  );
  return holds.length ? { holds, releaser, isAtCeiling: heldUs(ceiling) >= LEAST_SHARE_HELD * lengthOf(place) } : null;
}

function othersBeside(place: Place, activity: Activity): Request[] {
  const beside = activity.requestsBeside(place.request, withHandover(place));
  return beside.length > MOST_NEIGHBOURS ? [] : beside.filter((request) => request !== place.request);
}

export const holdOfRequest = (request: Request): Hold => {
  const call = maxBy(request.calls, lengthOf);
  const isMostOfIt = call && lengthOf(call) >= lengthOf(request) / 2;
  return { request, fromUs: request.fromUs, toUs: request.toUs, call: isMostOfIt ? call : undefined };
};

/** An HTTP client's span includes its own wait for a connection. */
export const holdOfCall = (call: Call): Hold => ({
  request: call.request,
  call,
  fromUs: call.fromUs + call.beforeStartUs,
  toUs: call.toUs,
});

/** A request in a transaction keeps its connection between statements, and perhaps until it ends. */
function holdOfTransaction(request: Request, statements: Call[], place: Place): Hold[] {
  const [first, last] = [statements[0], statements.at(-1)];
  if (!first || !last || first.fromUs > place.fromUs + handoverUs(place)) return [];
  const toUs = last.toUs < place.toUs - handoverUs(place) ? request.toUs : last.toUs;
  return [{ ...holdOfRequest(request), fromUs: first.fromUs, toUs }];
}

/** Whether the wait has the shape of one for a connection. A database's span starts only once it has one. */
export const mayWaitForConnection = ({ kind, waiter, call }: Wait): boolean =>
  Boolean(waiter) &&
  (kind === 'acquire' || kind === 'before-start' || (kind === 'own' && call?.span.protocol === 'db'));

/** An HTTP call with no span from its callee, or a request that was cut off before its next call, may have been one too. */
export const mayHideConnectionWait = ({ kind, waiter, call }: Wait): boolean =>
  kind === 'call' ? call?.span.protocol === 'http' : kind === 'own' && !call && waiter?.request.span.failure !== 'none';

/** Who held the waiting instance's connections. */
export function connectionHolders(wait: Wait, activity: Activity): Holders | null {
  const { waiter: place, call: wanted } = wait;
  if (!place || !(mayWaitForConnection(wait) || mayHideConnectionWait(wait))) return null;
  const others = othersBeside(place, activity);
  const own = wanted && wanted.toUs > place.toUs ? [{ fromUs: place.toUs, toUs: wanted.toUs }] : [];
  const callsOf = (request: Request, test: (call: Call) => boolean) =>
    request.calls.filter((call) => call !== wanted && !isAcquire(call.span) && test(call));
  const holdersOf = (test: (call: Call) => boolean) =>
    holdersAmong(place, [...others, place.request].flatMap((request) => callsOf(request, test)).map(holdOfCall), own);
  const orElse = (first: Holders | null, second: () => Holders | null) =>
    first?.releaser || (first && wait.kind === 'acquire') ? first : (second() ?? first);

  const isHttp = ({ span }: Call) => span.protocol === 'http';
  if (wanted && wait.kind === 'call') {
    // A call to the same slow callee ends when this one does too, so it counts only if its answer is seen.
    const isOtherwise = (call: Call) => (call.span.address === wanted.span.address ? Boolean(call.answer) : true);
    const calls = others.flatMap((request) => callsOf(request, (call) => isHttp(call) && isOtherwise(call)));
    return holdersAmong(place, calls.map(holdOfCall), [], ownWorkUs(place));
  }
  if (wanted && isHttp(wanted)) {
    // Most clients limit the connections to each host, and some limit them all together.
    return orElse(
      holdersOf((call) => isHttp(call) && call.span.address === wanted.span.address),
      () => holdersOf(isHttp),
    );
  }
  if (wait.kind === 'before-start') return null;
  const isStatement = ({ span, callee }: Call) =>
    span.protocol === 'db' && (wanted?.span.protocol !== 'db' || callee === wanted.callee || isAcquire(wanted.span));
  return orElse(holdersOf(isStatement), () => {
    const transactions = others.flatMap((request) => holdOfTransaction(request, callsOf(request, isStatement), place));
    return holdersAmong(place, transactions, own);
  });
}

/** A pool inside a service is given back when the long step ends, which is a little before the request does. */
function holdOfLongestStep(request: Request): Hold {
  const hold = holdOfRequest(request);
  const step = hold.call ?? maxBy(ownGapsOf(request), lengthOf);
  return step && lengthOf(step) >= LONG_STEP_SHARE * lengthOf(request) ? { ...hold, toUs: step.toUs } : hold;
}

/** Who held the workers: those that take requests in, or those of a pool that the request's work is handed to. */
export function workerHolders({ kind, receiver, waiter }: Wait, activity: Activity): Holders | null {
  if (receiver) {
    // Work that goes on after a request's span no longer has its worker.
    const holds = othersBeside(receiver, activity).map((other) => ({
      ...holdOfRequest(other),
      ...intervalOf(other.span),
    }));
    return holdersAmong(receiver, holds, [receiver.request]);
  }
  if (!waiter || (kind !== 'own' && kind !== 'acquire')) return null;
  const others = othersBeside(waiter, activity);
  const { request } = waiter;
  const wasOvertaken = others.some(
    ({ span, fromUs, toUs }) =>
      span.route === request.span.route && fromUs > waiter.fromUs && toUs < waiter.toUs - lengthOf(waiter) / 2,
  );
  if (wasOvertaken) return null;
  const endsTheRequest = request.toUs - waiter.toUs < handoverUs(waiter);
  const lagUs = endsTheRequest ? ownWorkUs(waiter) : handoverUs(waiter);
  const earlier = others.filter(({ fromUs }) => fromUs <= waiter.fromUs);
  return holdersAmong(waiter, earlier.map(holdOfLongestStep), [], lagUs);
}

/** The route that held a pool or the workers for the most time. */
export interface MainHolder {
  route: string;
  /** For people: the path, if all of them asked for the same one. A route such as `/v1/{name}` can stand for anything. */
  name: string;
  operation: string;
  callee: string;
  /** Of all the time held. */
  share: number;
  typicalUs: number;
  example: Hold;
}

export function mainHolder(holds: readonly Hold[]): MainHolder | null {
  const routes = totalsBy(holds, ({ request }) => request.span.route, lengthOf);
  const [main] = routes;
  if (!main) return null;
  const [{ items }] = totalsBy(main.items, ({ call }) => call?.span.operation ?? '', lengthOf) as [typeof main];
  const typicalUs = medianOf(items, lengthOf);
  const example = items.find((hold) => lengthOf(hold) === typicalUs)!;
  const { path } = example.request.span;
  return {
    route: main.key,
    name: (main.items.every(({ request }) => request.span.path === path) && path) || main.key,
    operation: example.call?.span.operation ?? '',
    callee: example.call?.callee ?? '',
    share: main.total / sumBy(routes, ({ total }) => total),
    typicalUs,
    example,
  };
}
