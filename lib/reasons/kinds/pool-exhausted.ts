import { countsBy } from '../../collections';
import { formatUs } from '../../diagnosis/tree/node';
import { countOf, formatShare } from '../../format';
import { durationMs, runtimeChart, spanChart } from '../incident/charts';
import { instancesOf, isReported, risesOf } from '../incident/raised';
import type { Situation } from '../incident/situation';
import { largestOf, lengthOf, meanOf, medianOf, shareOf } from '../statistics';
import type { Call } from '../waits/activity';
import { isMeasured, LEAST_WAITING, mayHaveWaitedUnseen, wasHandedOver } from '../waits/connection-wait';
import type { ExaminedWait } from '../waits/examine';
import { holdOfCall, mainHolder, mayWaitForConnection, type Hold, type MainHolder } from '../waits/holders';
import { allOfThem, holderEvidence, linkToSpan, MAIN_HOLDER_SHARE } from '../wording';
import { notChecked, ruledOut, type ReasonDefinition } from './definition';

/** Of an incident's waits. Those that hold the connections often time out as well. */
const LEAST_SHARE_WAITING = 0.3;
/** A statement that takes this many times as long as before has itself got slow. */
const SLOWDOWN = 5;

const nounFor = (call: Call | undefined): string =>
  !call ? 'connection' : call.span.protocol === 'db' ? 'database connection' : 'outgoing connection';

function summaryOf(service: string, size: number, noun: string, holder: MainHolder | null): string {
  const all = allOfThem(size, service, noun);
  if (!holder || holder.share <= MAIN_HOLDER_SHARE) return `${all} in use.`;
  return `${all} held by ${holder.name}, for ${formatUs(holder.typicalUs)}${size === 1 ? '' : ' each'}.`;
}

function nextSteps(service: string, holder: MainHolder | null): string[] {
  if (!holder) {
    return [
      `Look in ${service} for a connection that is never given back, or a transaction that stays open. Most pools can log a leak.`,
      `Raise the size of the pool only if the other side has room for more connections.`,
    ];
  }
  return [
    `Limit how many requests to ${holder.name} run at once, or give them a pool of their own.`,
    `Give ${holder.operation || 'that work'} a timeout, or make it faster. A larger pool would only fill a little later.`,
  ];
}

/** The waits of one service that may have been for its connections. */
function waitsForConnections({ service, waits, waitsInCallers }: Situation): ExaminedWait[] {
  const fits = (wait: ExaminedWait) =>
    mayWaitForConnection(wait) && (wait.kind !== 'before-start' || wasHandedOver(wait));
  const inCallers = waitsInCallers.filter((wait) => fits(wait) && (!wait.call || wait.call.callee === service));
  const [main] = countsBy([...waits.filter(fits), ...inCallers], ({ waiter }) => waiter!.request.span.service);
  return main && main.total >= LEAST_SHARE_WAITING * (waits.length + inCallers.length) ? main.items : [];
}

/** The calls that used the pool. Under sampling most holders are not traced, but those that are show who they were. */
function poolUse(situation: Situation, waiting: ExaminedWait[]) {
  const { service } = waiting[0]!.waiter!.request.span;
  const wanted = waiting.flatMap(({ call }) => call ?? []);
  const handedOver = waiting.filter(wasHandedOver).flatMap(({ connections }) => connections!.releaser!);
  const callees = new Set([...wanted, ...handedOver.flatMap(({ call }) => call ?? [])].map(({ callee }) => callee));
  const usesPool = (call: Call) => (wanted.length ? callees.has(call.callee) : call.span.protocol === 'db');
  const requests = situation.requestsOf(service);
  const [before, during, all] = [requests.before, requests.during, requests.all].map((some) =>
    some.flatMap(({ calls }) => calls.filter(usesPool)),
  ) as [Call[], Call[], Call[]];
  const longHolds: Hold[] = during.map(holdOfCall).filter((hold) => lengthOf(hold) >= situation.slowUs);
  const holdLonger = meanOf(during.map(holdOfCall), lengthOf) >= SLOWDOWN * (meanOf(before, lengthOf) || 0);
  const holds = longHolds.length && holdLonger ? during.map(holdOfCall) : handedOver;
  return {
    service,
    wanted,
    handedOver,
    before,
    all,
    longHolds: holdLonger ? longHolds : [],
    holder: mainHolder(holds),
  };
}

export const poolExhausted: ReasonDefinition = {
  kind: 'pool-exhausted',

  forRequest(wait) {
    const { waiter, connections, kind } = wait;
    if (!waiter) return null;
    const isStated = kind === 'acquire' && Boolean(connections);
    const isUnseen = mayHaveWaitedUnseen(wait);
    const measured = (isUnseen || (kind !== 'before-start' && mayWaitForConnection(wait))) && isMeasured(wait);
    if (!wasHandedOver(wait) && !isStated && !measured && !isUnseen) return null;

    const { service } = waiter.request.span;
    const holder = connections && mainHolder(connections.holds);
    const size =
      (measured && waiter.runtime?.poolLimit) ||
      (connections?.isAtCeiling && waiter.isFullyTraced ? connections.holds.length : 0);
    const wasRunning = !waiter.silence || waiter.silence.exports === 'sent';
    const hasOneSide = !wait.workers?.releaser || kind !== 'before-start';
    const isProved =
      isStated ||
      (wasHandedOver(wait) &&
        hasOneSide &&
        (measured || (connections!.isAtCeiling && wasRunning && waiter.isFullyTraced)));
    const handover = connections?.releaser ? ', and got one just as another request gave it back' : '';
    return {
      confidence: isProved ? 'high' : isUnseen && !measured ? 'low' : 'medium',
      route: holder?.route,
      operation: holder?.operation,
      summary: summaryOf(service, size, nounFor(wait.call ?? holder?.example.call), holder),
      evidence: [
        ...(holder ? [holderEvidence(holder, 'connection')] : []),
        { message: `This request waited ${formatUs(wait.durationUs)} for a connection${handover}.` },
        ...(measured ? [{ message: "The pool's metrics show requests waiting at that time." }] : []),
      ],
      nextSteps: nextSteps(service, holder),
      at: { request: waiter.request, cause: 'queue' },
    };
  },

  forIncident(situation) {
    const waiting = waitsForConnections(situation);
    if (!waiting.length) {
      return situation.waits.some(({ waiter }) => waiter)
        ? ruledOut('The requests did not wait for a connection.')
        : null;
    }
    const { service, wanted, handedOver, before, all, longHolds, holder } = poolUse(situation, waiting);
    const rises = risesOf(situation, 'poolWaiting', LEAST_WAITING, service);
    const full = risesOf(situation, 'poolShare', 1, service);
    const instances = instancesOf(rises.length ? rises : full);
    const measured = shareOf(waiting, ({ waiter }) => instances.includes(waiter!.request.span.instance)) >= 0.5;
    const isStated = shareOf(waiting, ({ kind }) => kind === 'acquire') >= 0.5;
    // Among many long waits, a few end at the same moment by chance.
    const seesHandovers = handedOver.length >= Math.max(2, 0.15 * waiting.length);
    if (!measured && !isStated && !seesHandovers) {
      const isWatched =
        wanted.some(({ span }) => span.protocol === 'db') && isReported(situation, 'poolShare', service);
      if (isWatched) return ruledOut(`The connection pool of ${service} had free connections.`);
      if (longHolds.length < 2) {
        return notChecked(
          `No traced request held a connection for long. The pool metrics of ${service} would show a leak.`,
        );
      }
    }

    const named = holder && holder.share > MAIN_HOLDER_SHARE ? holder : null;
    const isHolder = ({ span, request }: Call) =>
      span.operation === named?.operation && request.span.route === named.route;
    const usualUs = medianOf(
      before.filter(({ span }) => span.operation === holder?.operation),
      lengthOf,
    );
    const runtimes = situation.runtimeOf(service);
    const size = runtimes.find(({ instance }) => instances.includes(instance))?.poolLimit ?? 0;
    const peak = largestOf(rises, (rise) => rise.peak);
    const usually = rises.every(({ usual }) => usual < LEAST_WAITING) ? '; usually none do' : '';
    const example = waiting.find(wasHandedOver) ?? waiting[0]!;
    const holdsLong = Boolean(named && named.typicalUs >= situation.slowUs);
    return {
      confidence: (measured || isStated || (seesHandovers && longHolds.length > 0)) && holdsLong ? 'high' : 'medium',
      // The holders' statement got slow, or the pool filled with quick work that something else had multiplied.
      mayBeEffect: !holdsLong || holder!.typicalUs >= SLOWDOWN * usualUs,
      route: holdsLong ? named!.route : '',
      operation: holdsLong ? named!.operation : '',
      summary: summaryOf(service, size, nounFor(wanted[0] ?? all[0]), holdsLong ? named : null),
      evidence: [
        ...(holdsLong ? [holderEvidence(named!, 'connection')] : []),
        ...(holdsLong
          ? [{ message: `${named!.name} had ${formatShare(named!.share)} of all the time that connections were held.` }]
          : []),
        ...(rises.length
          ? [
              {
                message: `Up to ${countOf(Math.ceil(peak), 'request')} waited for a connection on one instance${usually}.`,
              },
            ]
          : []),
        {
          message: `A request to ${example.waiter!.request.span.route} waited ${formatUs(example.durationUs)} for a connection.`,
          url: linkToSpan(example.waiter!.request.span),
        },
      ],
      nextSteps: nextSteps(service, holdsLong ? named : null),
      chart: rises.length
        ? runtimeChart(
            { title: 'Requests waiting for a connection', unit: 'count', measure: 'poolWaiting' },
            runtimes,
            instances,
          )
        : spanChart(
            'Mean time that a call held its connection',
            'ms',
            [
              [named?.route ?? '', all.filter(isHolder)],
              ['Other calls', all.filter((call) => !isHolder(call))],
            ],
            (call) => durationMs(holdOfCall(call)),
          ),
    };
  },
};
