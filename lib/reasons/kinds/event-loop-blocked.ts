import { groupBy } from '../../collections';
import { formatUs } from '../../diagnosis/tree/node';
import { formatDuration } from '../../format';
import { readingsOverlapping } from '../../runtime/readings';
import { againstOthers, durationMs, runtimeChart, spanChart } from '../incident/charts';
import { hadTheWaits, instancesOf, isReported, risesOf, type Rise } from '../incident/raised';
import type { Situation } from '../incident/situation';
import type { Evidence } from '../reason';
import { isEnough, largestOf, lengthOf, overlapOf, shareOf } from '../statistics';
import { ownGapsOf, runsOnEventLoop, runsOnNode, type Request } from '../waits/activity';
import type { ExaminedPlace, ExaminedWait } from '../waits/examine';
import { holdOfRequest, mainHolder, type MainHolder } from '../waits/holders';
import { provesStandstill } from '../waits/standstill';
import {
  evidenceList,
  linkToSpan,
  nameInstances,
  nameProcess,
  noProgressEvidence,
  unreadAnswerEvidence,
} from '../wording';
import { heldUpIn, notChecked, ruledOut, type FoundForIncident, type ReasonDefinition } from './definition';

/*
 *   blocker          ├─ its own code ───────────┤
 *   this request  ├─ call ──────────────────────┤
 *     its callee   ├────┤
 */

/** A delay of this share of the wait explains it. */
const LEAST_SHARE_OF_WAIT = 0.4;
/** Shorter blocks explain a long wait only together, when requests queue behind many of them. */
const LEAST_DELAY_MS = 250;
/** Node rounds the start of a span to a millisecond. */
const ROUNDING_US = 3000;
/** Well above what an idle process uses, even when a block fills only part of the export's period. */
const BUSY_CORES = 0.15;
/** A blocker's own code covers this share of the silence. */
const COVERS_SILENCE_SHARE = 0.9;
/** Any request can be caught in a block. A route causes it only if this share of its requests are long. */
const NEARLY_ALWAYS = 0.8;
/** With no metric, this many of an incident's waits must show a block. */
const LEAST_BLOCKED_WAITS = { count: 1, share: 0.3 };

/** A wait during which the loop was blocked, as a request beside it or a metric shows. */
interface Block {
  place: ExaminedPlace;
  blocker: Request | undefined;
  /** 0 if no metric shows it. */
  delayMs: number;
}

/** The request whose own code began as the instance fell silent, and ended as the others went on. */
function blockerAt(place: ExaminedPlace): Request | undefined {
  const { silence, request: own } = place;
  if (!silence || !runsOnEventLoop(own)) return undefined;
  const inOwnCode = [
    ...silence.resumed.filter(({ isStarting, call }) => !isStarting && !call).map(({ request }) => request),
    own,
  ];
  const candidates = inOwnCode.flatMap((request) => {
    const gap = ownGapsOf(request).find((one) => overlapOf(one, silence) >= COVERS_SILENCE_SHARE * lengthOf(silence));
    return gap ? { request, ...gap } : [];
  });
  const last = candidates.sort((a, b) => b.fromUs - a.fromUs)[0];
  // No other span can have started or ended while it held the loop.
  if (!last || last.toUs > silence.toUs + ROUNDING_US) return undefined;
  const hadNotStarted = own.fromUs >= place.toUs;
  const ranLast = last.fromUs >= silence.fromUs - ROUNDING_US || (hadNotStarted && silence.fromUs === place.fromUs);
  // By itself, a request that is slow in its own code may just as well be waiting for something that has no span.
  if (last.request === own) return ranLast && silence.lateAnswers.length ? own : undefined;
  return ranLast || provesStandstill(silence) ? last.request : undefined;
}

function delayMsAt(place: ExaminedPlace): number {
  // The export that reports a block comes after it.
  const around = { fromUs: place.fromUs, toUs: place.toUs + lengthOf(place) / 2 };
  const delayMs = largestOf(readingsOverlapping(place.runtime?.eventLoopDelayMs ?? [], around), ({ value }) => value);
  return place.silence && delayMs * 1000 >= LEAST_SHARE_OF_WAIT * lengthOf(place) ? delayMs : 0;
}

function blockIn({ places: [place] }: ExaminedWait): Block | null {
  if (!place?.silence) return null;
  const [blocker, delayMs] = [blockerAt(place), delayMsAt(place)];
  // Python exports its metrics from another thread, which a blocked loop does not stop and a frozen process does.
  const wasFrozen = place.silence.exports === 'missed' && !runsOnNode(place.request) && !usedCpuDuring(place);
  return delayMs || (blocker && !wasFrozen) ? { place, blocker, delayMs } : null;
}

const usedCpuDuring = (place: ExaminedPlace): boolean =>
  readingsOverlapping(place.runtime?.cpuCores ?? [], place).some(({ value }) => value >= BUSY_CORES);

const blockerEvidence = ({ span }: Request): Evidence => ({
  message: `A request to ${span.path || span.route} ran for ${formatUs(span.durationUs)} without giving way.`,
  url: linkToSpan(span),
});

const nextSteps = (name: string, route = '') => [
  route
    ? `Find the synchronous work in ${route}, such as a large JSON document, a regular expression or a blocking call.`
    : `Take a CPU profile of ${name}, and look for synchronous work such as a large JSON document or a blocking call.`,
  'Move that work to a worker thread or another service, or cut it into pieces that give way to other requests.',
];

/** The route whose requests spend long stretches in their own code. */
function blockingRoute(situation: Situation, instances: string[]): MainHolder | null {
  const { during } = situation.requestsOf(situation.stuckAt);
  const isLong = (request: Request) => ownGapsOf(request).some((gap) => lengthOf(gap) >= situation.slowUs);
  const routes = groupBy(
    during.filter(({ span }) => instances.includes(span.instance)),
    ({ span }) => span.route,
  );

  const [blocking, ...others] = [...routes.values()].filter(
    (own) => own.length > 1 && shareOf(own, isLong) >= NEARLY_ALWAYS,
  );
  return blocking && !others.length ? mainHolder(blocking.map(holdOfRequest)) : null;
}

function found(
  situation: Situation,
  { rises, isMeasured, blocks }: { rises: Rise[]; isMeasured: boolean; blocks: Block[] },
): FoundForIncident {
  const { stuckAt: service, typicalWaitUs } = situation;
  const { during, all } = situation.requestsOf(service);
  const instances = isMeasured
    ? instancesOf(rises)
    : [...new Set(blocks.map(({ place }) => place.request.span.instance))];
  const name = nameInstances(service, instances, new Set(during.map(({ span }) => span.instance)).size);
  const blocking = blockingRoute(situation, instances);
  const peakMs = isMeasured
    ? largestOf(rises, ({ peak }) => peak)
    : largestOf(blocks, ({ place }) => durationMs(place.silence!));
  const explainsWaits = peakMs * 1000 >= LEAST_SHARE_OF_WAIT * typicalWaitUs && !rises.every(({ isLate }) => isLate);
  const usual = rises.find((rise) => rise.usual >= 0)?.usual;
  const usually = usual === undefined ? '' : ` Before, it was ${formatDuration(usual)}.`;
  const isBlocking = ({ span }: Request) => span.route === blocking?.route;
  return {
    confidence: isMeasured && explainsWaits ? 'high' : 'medium',
    // A process that is short of CPU also runs its loop late.
    mayBeEffect: isMeasured && !explainsWaits,
    route: blocking?.route,
    summary: `${blocking ? `Requests to ${blocking.route} blocked the event loop of ${name}` : `The event loop of ${name} was blocked`}, for up to ${formatDuration(peakMs)} at a time.`,
    evidence: evidenceList(
      blocking && blockerEvidence(blocking.example.request),
      isMeasured && { message: `The event-loop delay reached ${formatDuration(peakMs)}.${usually}` },
      blocks[0] && noProgressEvidence(blocks[0].place),
    ),
    nextSteps: nextSteps(name, blocking?.route),
    chart: isMeasured
      ? runtimeChart(
          { title: 'Event-loop delay', unit: 'ms', measure: 'eventLoopDelayMs' },
          situation.runtimeOf(service),
          instances,
        )
      : spanChart(
          `Mean duration of requests to ${service}`,
          'ms',
          againstOthers(all, isBlocking, blocking?.route ?? '', 'Other routes'),
          durationMs,
        ),
  };
}

export const eventLoopBlocked: ReasonDefinition = {
  kind: 'event-loop-blocked',

  forRequest(wait) {
    const block = blockIn(wait);
    if (!block) return null;
    const { place, blocker, delayMs } = block;
    const { silence, request } = place;
    const name = nameProcess(request.span);
    const asked = blocker?.span.path || blocker?.span.route;
    const wasRunning = silence!.exports === 'sent' || usedCpuDuring(place);
    const isProved = blocker && (delayMs > 0 || (provesStandstill(silence!) && wasRunning));
    return {
      confidence: isProved ? 'high' : 'medium',
      route: blocker?.span.route,
      summary: `${asked ? `A request to ${asked} blocked the event loop of ${name}` : `The event loop of ${name} was blocked`} for ${formatUs(lengthOf(silence!))}.`,
      evidence: evidenceList(
        blocker && blockerEvidence(blocker),
        delayMs > 0 && { message: `Its metrics show an event-loop delay of ${formatDuration(delayMs)}.` },
        unreadAnswerEvidence(silence!),
      ),
      nextSteps: nextSteps(name, asked),
      at: heldUpIn(request, wait),
    };
  },

  forIncident(situation) {
    const { stuckAt: service, waits, typicalWaitUs } = situation;
    const rises = risesOf(
      situation,
      'eventLoopDelayMs',
      Math.min(LEAST_DELAY_MS, (LEAST_SHARE_OF_WAIT * typicalWaitUs) / 1000),
    );
    const isMeasured = hadTheWaits(situation, instancesOf(rises));
    const blocks = waits
      .flatMap((wait) => blockIn(wait) ?? [])
      .filter(({ place }) => place.request.span.service === service);
    if (isMeasured || isEnough(blocks.length, waits.length, LEAST_BLOCKED_WAITS))
      return found(situation, { rises, isMeasured, blocks });
    if (isReported(situation, 'eventLoopDelayMs'))
      return ruledOut(`The event loop of ${service} was not delayed for long.`);
    return situation.requestsOf(service).during.some(runsOnNode)
      ? notChecked(`${service} sends no event-loop delay. Add @opentelemetry/instrumentation-runtime-node.`)
      : null;
  },
};
