import { countsBy } from '../../collections';
import { formatUs } from '../../diagnosis/tree/node';
import { countOf, formatShare } from '../../format';
import { againstOthers, durationMs, runtimeChart, spanChart } from '../incident/charts';
import { instancesOf, isReported, risesOf, type Rise } from '../incident/raised';
import type { Situation } from '../incident/situation';
import { halfOrMore, isEnough, largestOf, lengthOf, meanOf, medianOf } from '../statistics';
import type { Call, Request } from '../waits/activity';
import { isMeasured, LEAST_WAITING, mayHaveWaitedUnseen, wasHandedOver } from '../waits/connection-wait';
import type { ExaminedWait } from '../waits/examine';
import { holdOfCall, mainHolder, mayWaitForConnection, type MainHolder } from '../waits/holders';
import { allOfThem, evidenceList, holderEvidence, linkToSpan, MAIN_HOLDER_SHARE } from '../wording';
import { notChecked, ruledOut, type FoundForIncident, type ReasonDefinition } from './definition';

/** Of an incident's waits. Those that hold the connections often time out as well. */
const LEAST_SHARE_WAITING = 0.3;
/** A statement that takes this many times as long as before has itself got slow. */
const SLOWDOWN = 5;
/** Among many long waits, a few end by chance just as another request lets go. */
const LEAST_HANDOVERS = { count: 2, share: 0.15 };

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
  const poolCallsOf = (some: Request[]) => some.flatMap(({ calls }) => calls.filter(usesPool));
  const [before, during, all] = [poolCallsOf(requests.before), poolCallsOf(requests.during), poolCallsOf(requests.all)];
  const longHolds = during.map(holdOfCall).filter((hold) => lengthOf(hold) >= situation.slowUs);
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

/** What shows that the pool was full. */
interface Signs {
  waiting: ExaminedWait[];
  /** Of the metric that counts waiting requests. */
  rises: Rise[];
  /** Those whose metrics show a full pool. */
  instances: string[];
  /** A metric, a span or the handovers show it, and not only long holds. */
  isShown: boolean;
}

function found(
  situation: Situation,
  { service, wanted, before, all, holder }: ReturnType<typeof poolUse>,
  { waiting, rises, instances, isShown }: Signs,
): FoundForIncident {
  const main = holder && holder.share > MAIN_HOLDER_SHARE ? holder : null;
  const longHolder = main && main.typicalUs >= situation.slowUs ? main : null;
  const isOfMain = ({ span, request }: Call) => span.operation === main?.operation && request.span.route === main.route;
  const sameBefore = before.filter(({ span }) => span.operation === holder?.operation);
  const runtimes = situation.runtimeOf(service);
  const size = runtimes.find(({ instance }) => instances.includes(instance))?.poolLimit ?? 0;
  const peak = largestOf(rises, (rise) => rise.peak);
  const usually = rises.every(({ usual }) => usual < LEAST_WAITING) ? '; usually none do' : '';
  const example = waiting.find(wasHandedOver) ?? waiting[0]!;
  return {
    confidence: isShown && longHolder ? 'high' : 'medium',
    // The holders' statement got slow, or the pool filled with quick work that something else had multiplied.
    mayBeEffect: !longHolder || longHolder.typicalUs >= SLOWDOWN * medianOf(sameBefore, lengthOf),
    route: longHolder?.route,
    operation: longHolder?.operation,
    summary: summaryOf(service, size, nounFor(wanted[0] ?? all[0]), longHolder),
    evidence: evidenceList(
      longHolder && holderEvidence(longHolder, 'connection'),
      longHolder && {
        message: `${longHolder.name} had ${formatShare(longHolder.share)} of all the time that connections were held.`,
      },
      rises.length > 0 && {
        message: `Up to ${countOf(Math.ceil(peak), 'request')} waited for a connection on one instance${usually}.`,
      },
      {
        message: `A request to ${example.waiter!.request.span.route} waited ${formatUs(example.durationUs)} for a connection.`,
        url: linkToSpan(example.waiter!.request.span),
      },
    ),
    nextSteps: nextSteps(service, longHolder),
    chart: rises.length
      ? runtimeChart(
          { title: 'Requests waiting for a connection', unit: 'count', measure: 'poolWaiting' },
          runtimes,
          instances,
        )
      : spanChart(
          'Mean time that a call held its connection',
          'ms',
          againstOthers(all, isOfMain, main?.route ?? '', 'Other calls'),
          (call) => durationMs(holdOfCall(call)),
        ),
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
      evidence: evidenceList(
        holder && holderEvidence(holder, 'connection'),
        { message: `This request waited ${formatUs(wait.durationUs)} for a connection${handover}.` },
        measured && { message: "The pool's metrics show requests waiting at that time." },
      ),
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
    const use = poolUse(situation, waiting);
    const { service, wanted, handedOver, longHolds } = use;
    const rises = risesOf(situation, 'poolWaiting', LEAST_WAITING, service);
    const instances = instancesOf(rises.length ? rises : risesOf(situation, 'poolShare', 1, service));
    const measured = halfOrMore(waiting, ({ waiter }) => instances.includes(waiter!.request.span.instance));
    const isStated = halfOrMore(waiting, ({ kind }) => kind === 'acquire');
    const seesHandovers = isEnough(handedOver.length, waiting.length, LEAST_HANDOVERS);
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
    const isShown = measured || isStated || (seesHandovers && longHolds.length > 0);
    return found(situation, use, { waiting, rises, instances, isShown });
  },
};
