import { formatUs } from '../../diagnosis/tree/node';
import { formatShare } from '../../format';
import { againstOthers, durationMs, queuedMs, spanChart } from '../incident/charts';
import { areDelaysAlike, wasOvertaken } from '../incident/delay-on-the-way';
import type { Situation } from '../incident/situation';
import { compareOperations, onlySlowCaller } from '../incident/slow-calls';
import { isEnough, lengthOf, medianOf, shareOf } from '../statistics';
import type { ExaminedWait } from '../waits/examine';
import { evidenceList, linkToSpan, nameProcess } from '../wording';
import { notChecked, ruledOut, type FoundForIncident, type ReasonDefinition } from './definition';

const LEAST_SHARE_OF_WAITS = 0.6;
/** With this much more work than before, the callee may have had a queue of its own. */
const MORE_WORK = 1.5;
/** So many waits that were overtaken, or whose answer came late, show a delay on the way. */
const LEAST_SHOWING = { count: 2, share: 0.2 };
/** If the instance was seen at work during this share of the waits, it did not stand still. */
const LEAST_SHARE_RUNNING = 0.3;

const nextSteps = (from: string, to: string) => [
  `Check for packet loss and TCP retransmissions between ${from} and ${to}, and whether they share a node or a zone.`,
  'Check what lies between them: a sidecar, a load balancer, a NAT gateway, DNS or a changed network policy.',
];

function couldNotConnect({ service, waits }: Situation): FoundForIncident | null {
  const share = shareOf(waits, ({ kind }) => kind === 'no-connection');
  if (share < LEAST_SHARE_OF_WAITS) return null;
  const { culprit, diagnosis } = waits.find(({ kind }) => kind === 'no-connection')!;
  return {
    // A process that is down, or whose backlog is full, looks the same from outside.
    confidence: 'medium',
    summary: `${culprit.caller} could not open a connection to ${service}.`,
    evidence: [
      {
        message: `${formatShare(share)} of the timeouts came before a connection was made, such as one to ${culprit.address || service}.`,
        url: linkToSpan(diagnosis.tree.nodes.find(({ span }) => span.spanId === culprit.spanId)!.span),
      },
    ],
    nextSteps: [
      `Check that ${culprit.address || service} is still a live address, and that the process there is running.`,
      ...nextSteps(culprit.caller, service),
    ],
    chart: null,
  };
}

function slowFromOneInstance(situation: Situation): FoundForIncident | null {
  const { dependency, slowUs } = situation;
  if (dependency !== situation.service) return null;
  const { during, all } = situation.callsTo(dependency);
  const compared = compareOperations(during, slowUs);
  const call = compared && onlySlowCaller(during, compared);
  if (!call) return null;
  const name = nameProcess(call.span);
  const { instance } = call.span;
  return {
    confidence: 'low',
    summary: `${dependency} was slow only for ${name}, so the fault is on that instance or on its way there.`,
    evidence: [{ message: 'The same calls from other instances stayed quick.', url: linkToSpan(call.span) }],
    nextSteps: nextSteps(name, dependency),
    chart: spanChart(
      `Mean duration of calls to ${dependency}`,
      'ms',
      againstOthers(all, ({ span }) => span.instance === instance, instance, 'Other instances'),
      durationMs,
    ),
  };
}

function lostOnTheWay(situation: Situation, inTransit: ExaminedWait[], overtaken: ExaminedWait[]): FoundForIncident {
  const { service } = situation;
  const example = overtaken[0] ?? inTransit[0]!;
  // Time after the callee had answered is counted against its caller, so the culprit may be either end.
  const [caller, callee] = example.call
    ? [example.call.span.service, example.call.callee]
    : [example.culprit.caller, service];
  const calls = situation.callsTo(callee).all;
  const tookUs = medianOf(situation.requestsOf(callee).during, lengthOf);
  return {
    // A pool or a queue on the caller's side also delays some requests and not others.
    confidence: 'medium',
    summary: `Requests lost ${formatUs(medianOf(inTransit, ({ durationUs }) => durationUs))} on the way between ${caller} and ${callee}.`,
    evidence: evidenceList(tookUs >= 0 && { message: `Once ${callee} had a request, it took ${formatUs(tookUs)}.` }, {
      message: overtaken.length
        ? 'Requests that were sent later reached the same instance first, so it had no queue.'
        : example.kind === 'after-end'
          ? `Its answer reached ${caller} only ${formatUs(example.durationUs)} later.`
          : 'It had no more work than usual, and did not stand still.',
      url: linkToSpan(example.call?.span ?? example.places[0]!.request.span),
    }),
    nextSteps: nextSteps(caller, callee),
    chart: calls.length
      ? spanChart(
          'Mean time on the way',
          'ms',
          [[`To and from ${callee}`, calls]],
          (call) => (call.beforeStartUs + call.afterEndUs) / 1000,
        )
      : spanChart('Mean time on the way', 'ms', [[`To ${service}`, situation.requestsOf(service).all]], queuedMs),
  };
}

export const network: ReasonDefinition = {
  kind: 'network',
  isByElimination: true,

  forIncident(situation) {
    const { service, waits, activity, load, isTraced } = situation;
    const found = couldNotConnect(situation) ?? slowFromOneInstance(situation);
    if (found || !isTraced || !waits.some(({ places }) => places.length)) return found;
    const inTransit = waits.filter(({ kind }) => kind === 'before-start' || kind === 'after-end');
    if (inTransit.length < LEAST_SHARE_OF_WAITS * waits.length)
      return ruledOut('The time was not spent on the way between services.');

    const { before, during } = situation.requestsOf(service);
    const overtaken = inTransit.filter((wait) => wasOvertaken(wait, activity));
    const lateAnswers = inTransit.filter(({ kind }) => kind === 'after-end');
    const wasRunning = inTransit.filter(({ places }) => places.length && !places[0]!.silence);
    const moreWork = (medianOf(during, lengthOf) / medianOf(before, lengthOf)) * (load.during / load.before || 1);
    const isShown = isEnough(overtaken.length + lateAnswers.length, inTransit.length, LEAST_SHOWING);
    if (!isShown && moreWork >= MORE_WORK)
      return ruledOut(`${service} had more work than usual, so the wait was probably in its queue.`);
    if (!isShown && !areDelaysAlike(situation) && wasRunning.length < LEAST_SHARE_RUNNING * inTransit.length) {
      return notChecked(`Too few requests are traced to tell the network from a queue in ${service}.`);
    }
    return lostOnTheWay(situation, inTransit, overtaken);
  },
};
