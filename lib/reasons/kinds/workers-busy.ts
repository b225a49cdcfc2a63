import { formatUs } from '../../diagnosis/tree/node';
import { formatShare } from '../../format';
import { againstOthers, durationMs, queuedMs, runtimeChart, spanChart } from '../incident/charts';
import { hadTheWaits, instancesOf, isReported, risesOf, type Rise } from '../incident/raised';
import type { Situation } from '../incident/situation';
import type { ReasonChart } from '../reason';
import { halfOrMore, isEnough, largestOf, lengthOf, meanOf, medianOf, smallestOf } from '../statistics';
import { hasWorkerLimit, runsOnEventLoop, type Request } from '../waits/activity';
import type { ExaminedWait } from '../waits/examine';
import { holdOfRequest, mainHolder, type MainHolder } from '../waits/holders';
import { allOfThem, evidenceList, holderEvidence, linkToSpan, MAIN_HOLDER_SHARE, nameProcess } from '../wording';
import { notChecked, ruledOut, type FoundForIncident, type ReasonDefinition } from './definition';

/** Of an incident's waits. The requests that hold the workers often time out as well. */
const LEAST_QUEUED = { count: 1, share: 0.2 };
/** Waits that ended as another request did: of all waits, to stand in for a queue; of the queued ones, to confirm it. */
const LEAST_HANDOVERS = { alone: { count: 3, share: 0.5 }, ofQueued: { count: 2, share: 0.3 } };
/** Requests must take this many times as long as before, or come that much more often, to use up the workers. */
const LEAST_RISE_IN_WORK = 2;
const FULL_SHARE = 0.95;
const LEAST_QUEUE_LENGTH = 5;
/** Requests that go on within this time of each other did so together, and not one after the other. */
const TOGETHER_US = 5000;

function nextSteps(service: string, holder: MainHolder | null): string[] {
  if (!holder)
    return [
      `Take a thread dump of ${service} to see what its workers are doing.`,
      `Add workers or instances to ${service} if they are doing useful work.`,
    ];
  return [
    `Limit how many requests to ${holder.name} run at once, so that other routes keep some workers.`,
    holder.operation
      ? `Give the call to ${holder.callee} a shorter timeout, so that a worker is not held for long.`
      : `Make ${holder.name} faster, or move its work to a background job.`,
  ];
}

/** Inside a request, a wait for a worker looks like a pause of the whole process, unless they went on one by one. */
function tookTurns({ waiter, workers }: ExaminedWait): boolean {
  const { silence, toUs } = waiter!;
  if (!silence || silence.exports === 'sent' || !silence.resumed.length) return true;
  const ends = [toUs, ...workers!.holds.map((hold) => hold.toUs)];
  const startedAfterwards = silence.resumed.some(({ isStarting }) => isStarting);
  return !startedAfterwards && largestOf(ends, (us) => us) - smallestOf(ends, (us) => us) > TOGETHER_US;
}

function gotFreedWorker(wait: ExaminedWait): boolean {
  const { workers, receiver, kind } = wait;
  if (!workers) return false;
  if (!workers.releaser) return kind === 'acquire';
  return receiver ? workers.isAtCeiling : tookTurns(wait);
}

/** The route that is always long, while the others are quick once they have a worker. */
function greedyRoute({ slowUs }: Situation, requests: Request[]): MainHolder | null {
  const main = mainHolder(requests.map(holdOfRequest));
  const usualUs = (isMain: boolean) =>
    medianOf(
      requests.filter(({ span }) => (span.route === main?.route) === isMain),
      lengthOf,
    );
  return main && main.share > MAIN_HOLDER_SHARE && usualUs(true) >= slowUs && usualUs(false) < slowUs ? main : null;
}

/** What shows that all workers were taken. */
interface Signs {
  /** Of the thread-pool metrics. Empty unless they rose where the waits were. */
  rises: Rise[];
  holder: MainHolder | null;
  seesHandovers: boolean;
  example: ExaminedWait | undefined;
}

function chartOf(situation: Situation, { rises, holder }: Signs): ReasonChart {
  const { service } = situation;
  if (rises.length && isReported(situation, 'workersShare')) {
    const chart = { title: 'Workers in use', unit: 'share', measure: 'workersShare' } as const;
    return runtimeChart(chart, situation.runtimeOf(service), instancesOf(rises));
  }
  const { all } = situation.requestsOf(service);
  if (!holder) return spanChart('Mean wait for a worker', 'ms', [[service, all]], queuedMs);
  const routes = againstOthers(all, ({ span }) => span.route === holder.route, holder.route, 'Other routes');
  return spanChart('Mean time that a request held its worker', 'ms', routes, durationMs);
}

function found(situation: Situation, signs: Signs): FoundForIncident {
  const { service } = situation;
  const { rises, holder, seesHandovers, example } = signs;
  const measured = rises.length > 0;
  const all = allOfThem(rises[0]?.runtime.workersLimit ?? 0, service, 'worker');
  const holderBefore = situation.requestsOf(service).before.filter(({ span }) => span.route === holder?.route);
  const wasQuick = medianOf(holderBefore, lengthOf) < situation.slowUs;
  return {
    confidence: holder && (measured || seesHandovers) ? 'high' : 'medium',
    mayBeEffect: !holder || (wasQuick && holder.operation !== ''),
    route: holder?.route,
    operation: holder?.operation,
    summary: holder
      ? `${all} busy with ${holder.name}, for ${formatUs(holder.typicalUs)} each.`
      : `${all} busy, so requests queued.`,
    evidence: evidenceList(
      holder && holderEvidence(holder, 'worker'),
      holder && { message: `${holder.name} had ${formatShare(holder.share)} of all the workers' time.` },
      measured && { message: `The thread-pool metrics of ${service} show that it was full.` },
      example && {
        message: `A request waited ${formatUs(example.durationUs)} for a worker.`,
        url: linkToSpan(example.places[0]!.request.span),
      },
    ),
    nextSteps: nextSteps(service, holder),
    chart: chartOf(situation, signs),
  };
}

export const workersBusy: ReasonDefinition = {
  kind: 'workers-busy',

  forRequest(wait) {
    const [place] = wait.places;
    if (!place || !gotFreedWorker(wait) || (wait.kind === 'own' && !place.isFullyTraced)) return null;
    const { holds, releaser } = wait.workers!;
    const { request, silence, isFullyTraced } = place;
    const holder = mainHolder(holds)!;
    const { service } = request.span;
    const doing =
      holder.share > MAIN_HOLDER_SHARE ? `busy with ${holder.name}, for ${formatUs(holder.typicalUs)}` : 'busy';
    const wasRunning = !silence || silence.exports === 'sent';
    const isProved =
      wait.receiver && hasWorkerLimit(request) && wasRunning && isFullyTraced && !wait.connections?.releaser;
    return {
      confidence: isProved ? 'high' : 'medium',
      route: holder.route,
      operation: holder.operation,
      // Each of a server's worker processes may report as an instance of its own.
      summary:
        holds.length === 1
          ? `${nameProcess(request.span)} had no free worker: it was ${doing}.`
          : `${allOfThem(wait.receiver && isFullyTraced ? holds.length : 0, service, 'worker')} ${doing}${doing === 'busy' ? '' : ' each'}.`,
      evidence: [
        holderEvidence(holder, 'worker'),
        {
          message: `This request waited ${formatUs(wait.durationUs)}${releaser ? ', and went on just as another request ended' : ''}.`,
        },
      ],
      nextSteps: nextSteps(service, holder),
      at: { request, cause: 'queue' },
    };
  },

  forIncident(situation) {
    const { service, waits, isTraced, load } = situation;
    if (!isTraced) return null;
    const rises = [
      ...risesOf(situation, 'workersShare', FULL_SHARE),
      ...risesOf(situation, 'workersQueued', LEAST_QUEUE_LENGTH),
    ];
    const measured = hadTheWaits(situation, instancesOf(rises));
    const queued = waits.filter((wait) => wait.receiver?.request.span.service === service);
    const handedOver = waits.filter(gotFreedWorker);
    const isQueueing = isEnough(queued.length, waits.length, LEAST_QUEUED);
    if (!measured && !isQueueing && !isEnough(handedOver.length, waits.length, LEAST_HANDOVERS.alone)) {
      return waits.some(({ places }) => places.length)
        ? ruledOut(`${service} started on requests as soon as they arrived.`)
        : notChecked(
            `No timeout has a span from ${service}. Trace more of its requests, or send its thread-pool metrics.`,
          );
    }

    const instances = new Set([...queued, ...handedOver].map(situation.instanceOf));
    const requests = situation.requestsOf(service);
    const during = requests.during.filter(({ span }) => !instances.size || instances.has(span.instance));
    const holder = greedyRoute(situation, during);
    if (!holder && !measured && during.some(runsOnEventLoop)) return null;
    // Most requests must be slower, for a few long ones are also what a pause leaves behind.
    const slowdown = medianOf(during, lengthOf) / medianOf(requests.before, lengthOf);
    const moreWork = (slowdown * (load.during / load.before || 1)) / meanOf(during, ({ isRetry }) => +!isRetry);
    const seesHandovers = isEnough(handedOver.length, queued.length, LEAST_HANDOVERS.ofQueued);
    const sharesWorkers = seesHandovers && halfOrMore(handedOver, ({ workers }) => workers!.holds.length > 1);
    if (measured || holder || moreWork >= LEAST_RISE_IN_WORK || sharesWorkers) {
      const example = handedOver[0] ?? queued[0];
      return found(situation, { rises: measured ? rises : [], holder, seesHandovers, example });
    }
    const hadFreeWorkers = isReported(situation, 'workersShare');
    return ruledOut(
      hadFreeWorkers ? `${service} had free workers.` : `${service} had no more work in hand than usual.`,
    );
  },
};
