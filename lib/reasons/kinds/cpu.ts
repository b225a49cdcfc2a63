import { sumBy } from '../../collections';
import { formatUs } from '../../diagnosis/tree/node';
import { formatShare } from '../../format';
import { readingsOverlapping } from '../../runtime/readings';
import { runtimeChart } from '../incident/charts';
import { hadTheWaits, instancesOf, isReported, risesOf, type Rise } from '../incident/raised';
import type { Situation } from '../incident/situation';
import { halfOrMore, lengthOf, meanOf, medianOf } from '../statistics';
import { ownGapsOf, type Request } from '../waits/activity';
import type { ExaminedWait } from '../waits/examine';
import { evidenceList, nameInstances, nameProcess } from '../wording';
import { notChecked, ruledOut, type FoundForIncident, type ReasonDefinition } from './definition';

/** Of the scheduler's periods. A bursty service is throttled now and then without harm. */
const THROTTLED_SHARE = 0.25;
/** One request's wait is put down to throttling only if it was this heavy. */
const HEAVILY_THROTTLED_SHARE = 0.5;
const SATURATED_SHARE = 0.85;
/** A process that is short of CPU does the same work this many times more slowly. */
const LEAST_SLOWDOWN = 2;

/** A wait for someone else's answer takes no CPU. */
const needsCpu = ({ kind }: ExaminedWait): boolean => kind === 'own' || kind === 'before-start';

const ownTimeUs = (request: Request): number => request.queuedUs + sumBy(ownGapsOf(request), lengthOf);

const nextSteps = (name: string, isThrottled: boolean) => [
  isThrottled
    ? `Raise or remove the CPU limit of ${name}, and check whether it was changed lately.`
    : `Add instances or CPU to ${name}, and check whether a neighbour on its node is using the CPU.`,
  `Take a CPU profile of ${name} to see what uses the time.`,
];

const levelInWords = (isThrottled: boolean, share: number): string =>
  isThrottled
    ? `It was throttled in ${formatShare(share)} of the scheduler's periods.`
    : `It used ${formatShare(share)} of its CPU.`;

function found(situation: Situation, rises: Rise[], isThrottled: boolean): FoundForIncident {
  const { stuckAt: service } = situation;
  const instances = instancesOf(rises);
  const { before, during } = situation.requestsOf(service);
  const usualUs = medianOf(before, ownTimeUs);
  const onInstances = during.filter(({ span }) => instances.includes(span.instance));
  const nowUs = medianOf(onInstances, ownTimeUs);
  const isAllSlower = nowUs >= LEAST_SLOWDOWN * usualUs;
  const runtimes = situation.runtimeOf(service);
  const name = nameInstances(service, instances, runtimes.length);
  const level = medianOf(rises, ({ raised }) => Math.min(1, raised));
  const usual = medianOf(rises, (rise) => rise.usual);
  return {
    // A CPU also gets busy because of whatever else went wrong.
    confidence: !isAllSlower ? 'low' : isThrottled ? 'high' : 'medium',
    mayBeEffect: !isAllSlower,
    summary: isThrottled ? `${name} was throttled at its CPU limit.` : `${name} used nearly all of its CPU.`,
    evidence: evidenceList(
      { message: levelInWords(isThrottled, level) + (usual >= 0 ? ` Before, it was ${formatShare(usual)}.` : '') },
      isAllSlower && {
        message: `Apart from its calls, a typical request took ${formatUs(nowUs)} there. Before, it took ${formatUs(usualUs)}.`,
      },
    ),
    nextSteps: nextSteps(name, isThrottled),
    chart: runtimeChart(
      isThrottled
        ? { title: 'Periods in which the CPU was throttled', unit: 'share', measure: 'throttledShare' }
        : { title: 'CPU in use', unit: 'share', measure: 'cpuShare' },
      runtimes,
      instances,
    ),
  };
}

export const cpu: ReasonDefinition = {
  kind: 'cpu',

  forRequest(wait) {
    const [place] = wait.places;
    if (!place?.runtime || !needsCpu(wait)) return null;
    const meanDuring = (measure: 'throttledShare' | 'cpuShare') =>
      meanOf(readingsOverlapping(place.runtime![measure], place), ({ value }) => value);
    const isThrottled = meanDuring('throttledShare') >= HEAVILY_THROTTLED_SHARE;
    if (!isThrottled && !(meanDuring('cpuShare') >= SATURATED_SHARE)) return null;
    const name = nameProcess(place.request.span);
    const share = isThrottled ? meanDuring('throttledShare') : Math.min(1, meanDuring('cpuShare'));
    return {
      confidence: 'medium',
      summary: `${name} was short of CPU while this request waited ${formatUs(wait.durationUs)}.`,
      evidence: [{ message: levelInWords(isThrottled, share) }],
      nextSteps: nextSteps(name, isThrottled),
    };
  },

  forIncident(situation) {
    const { stuckAt: service, waits, isTraced } = situation;
    if (!isReported(situation, 'throttledShare') && !isReported(situation, 'cpuShare')) {
      return isTraced
        ? notChecked(`No CPU metrics of ${service} arrive. Send its runtime metrics, and cAdvisor's for throttling.`)
        : null;
    }
    const throttled = risesOf(situation, 'throttledShare', THROTTLED_SHARE);
    const isThrottled = hadTheWaits(situation, instancesOf(throttled));
    const rises = isThrottled ? throttled : risesOf(situation, 'cpuShare', SATURATED_SHARE);
    if (!hadTheWaits(situation, instancesOf(rises))) {
      const throttling = isReported(situation, 'throttledShare')
        ? 'and was not throttled'
        : "(throttling needs cAdvisor's metrics)";
      return ruledOut(`Where the timeouts were, ${service} was no shorter of CPU than before ${throttling}.`);
    }
    if (rises.every(({ isLate }) => isLate))
      return ruledOut(`The CPU of ${service} got busy only after the timeouts began.`);
    const placed = waits.filter(({ places }) => places.length);
    if (placed.length && !halfOrMore(placed, needsCpu)) {
      return ruledOut(`The CPU of ${service} was busy, but the requests were waiting for something else.`);
    }
    return found(situation, rises, isThrottled);
  },
};
