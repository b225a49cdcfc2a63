import { distinctSorted } from '../../collections';
import { formatUs, wasCutOff } from '../../diagnosis/tree/node';
import { countOf } from '../../format';
import { againstOthers, queuedMs, spanChart } from '../incident/charts';
import { areDelaysAlike } from '../incident/delay-on-the-way';
import type { Situation } from '../incident/situation';
import { ENOUGH_EXPECTED } from '../incident/slow-calls';
import type { Evidence } from '../reason';
import { halfOrMore, isEnough, largestOf, lengthOf, medianOf, shareOf } from '../statistics';
import type { Request } from '../waits/activity';
import type { ExaminedPlace, ExaminedWait } from '../waits/examine';
import { provesStandstill, type Silence } from '../waits/standstill';
import {
  evidenceList,
  linkToSpan,
  nameInstances,
  nameProcess,
  noProgressEvidence,
  unreadAnswerEvidence,
} from '../wording';
import {
  heldUpIn,
  notChecked,
  ruledOut,
  type FoundForIncident,
  type FoundForRequest,
  type NotFound,
  type ReasonDefinition,
} from './definition';

/** Of an incident's waits, this share must have been on an instance that did nothing meanwhile. */
const LEAST_SHARE_SILENT = 0.8;
/** When few requests are traced, an instance looks silent most of the time. So this many must be seen to go on together. */
const LEAST_TOGETHER = { count: 1, share: 0.15 };
/** An instance has hung if it sent at most this share of the spans that its siblings would lead one to expect. */
const HUNG_SHARE = 0.1;

const nextSteps = (name: string) => [
  `Turn on the runtime metrics of ${name}: garbage collection and CPU throttling are the usual causes.`,
  'If those are normal, look at its node: swapping, a paused or migrated machine, or a disk that blocks a log write.',
];

function evidenceOf(silence: Silence): Evidence[] {
  const { resumed, exports } = silence;
  return evidenceList(
    resumed[0] && {
      message: `${countOf(resumed.length, 'other request')} went on at the same moment.`,
      url: linkToSpan(resumed[0].request.span),
    },
    unreadAnswerEvidence(silence),
    exports === 'missed' && { message: 'Its export of metrics was overdue, and came at that moment too.' },
  );
}

/** Requests that wait for one dependency also go on together when it answers, so they must wait for different things. */
function resumedWithUnrelated({ kind, call, places: [place] }: ExaminedWait): boolean {
  const resumed = place?.silence?.resumed ?? [];
  // A call that its own timer ended did not go on with anything.
  if (kind === 'call' && call && wasCutOff(call.span)) return false;
  if (kind === 'call' || (kind === 'own' && call))
    return resumed.some(
      (other) => other.call?.callee !== call?.callee && !waitsFor(other.request, other.atUs, call?.callee),
    );
  return (kind === 'own' || kind === 'before-start') && resumed.length > 0;
}

/** Whether the request's next step was a call to this callee, for which it may have been waiting in a pool. */
const waitsFor = (request: Request, atUs: number, callee = ''): boolean =>
  request.fromUs < atUs && request.calls.some((call) => call.callee === callee && call.fromUs === atUs);

function standstill(wait: ExaminedWait, { request, silence }: ExaminedPlace, isProved: boolean): FoundForRequest {
  const name = nameProcess(request.span);
  return {
    confidence: isProved && silence!.resumed.length ? 'high' : 'medium',
    summary: `${name} stood still for ${formatUs(lengthOf(silence!))}: none of its requests made progress.`,
    evidence: evidenceOf(silence!),
    nextSteps: nextSteps(name),
    at: heldUpIn(request, wait),
  };
}

/** Comes before pools and workers, whose waits can look the same. */
export const provenStall: Pick<ReasonDefinition, 'kind' | 'forRequest'> = {
  kind: 'stalled',
  forRequest(wait) {
    const place = wait.places.find(({ silence }) => silence && provesStandstill(silence));
    return place ? standstill(wait, place, true) : null;
  },
};

/** An instance that takes connections, and from which no span comes any more. */
function hungInstances(situation: Situation): FoundForIncident | null {
  const { service, waits, instanceOf, isTraced } = situation;
  const unanswered = waits.filter(({ kind }) => kind === 'call');
  const instances = distinctSorted(unanswered.flatMap((wait) => instanceOf(wait) ?? []));
  const { before, during } = situation.requestsOf(service);
  const countOn = (requests: Request[]) => requests.filter(({ span }) => instances.includes(span.instance)).length;
  const expected = (countOn(before) / (before.length - countOn(before))) * (during.length - countOn(during));
  const isSilent = expected >= ENOUGH_EXPECTED && countOn(during) <= HUNG_SHARE * expected;
  const mayBeSilent = situation.isOnSomeInstances && countOn(during) === 0;
  if (!isTraced || !unanswered.length || unanswered.length < waits.length / 2 || !(isSilent || mayBeSilent))
    return null;
  const name = nameInstances(service, instances.length ? instances : [unanswered[0]!.culprit.address]);
  return {
    confidence: isSilent ? 'medium' : 'low',
    summary: `${name} took connections but answered none, and sent no spans.`,
    evidence: [{ message: `The other instances of ${service} went on serving requests.` }],
    nextSteps: [
      `Take a thread dump of ${name} and look for a deadlock. Then restart it.`,
      `Give ${service} a health check that fails when it cannot serve a request.`,
    ],
    chart: null,
  };
}

/** `placed` are the waits on the service's instances, which were silent during most of them. */
function stoppedTogether(situation: Situation, placed: ExaminedWait[]): FoundForIncident | NotFound {
  const { stuckAt: service, slowUs } = situation;
  const together = placed.filter((wait) => {
    const { silence } = wait.places[0]!;
    return silence && (provesStandstill(silence) || resumedWithUnrelated(wait));
  });
  const instances = distinctSorted(together.map(({ places }) => places[0]!.request.span.instance));
  const { during, all } = situation.requestsOf(service);
  const isOnThem = ({ span }: Request) => instances.includes(span.instance);
  // A request that arrives during a pause cannot start, and is as quick as ever once it has.
  const mostlyNotStarted = halfOrMore(placed, ({ kind }) => kind === 'before-start');
  const isQuickOtherwise = !(medianOf(during.filter(isOnThem), lengthOf) >= slowUs);
  const proved = together.filter(({ places }) => provesStandstill(places[0]!.silence!));
  const looksLikePause = proved.length > 0 || (mostlyNotStarted && isQuickOtherwise && !areDelaysAlike(situation));
  if (!isEnough(together.length, placed.length, LEAST_TOGETHER) || !looksLikePause) {
    return notChecked(`Too few requests are traced to see whether those of ${service} stopped together.`);
  }

  const name = nameInstances(service, instances, new Set(during.map(({ span }) => span.instance)).size);
  const silences = together.map(({ places }) => places[0]!.silence!);
  const example = (proved[0] ?? together[0]!).places[0]!;
  return {
    confidence: proved.length >= 2 ? 'high' : 'medium',
    summary: `${name} stood still for up to ${formatUs(largestOf(silences, lengthOf))} at a time, and no metric says why.`,
    evidence: [noProgressEvidence(example), ...evidenceOf(example.silence!)],
    nextSteps: nextSteps(name),
    chart: spanChart(
      `Mean wait before ${service} started on a request`,
      'ms',
      againstOthers(all, isOnThem, (instances.length === 1 && instances[0]) || 'Instances at fault', 'Other instances'),
      queuedMs,
    ),
  };
}

export const stalled: ReasonDefinition = {
  kind: 'stalled',
  isByElimination: true,

  forRequest(wait) {
    const [place] = wait.places;
    // With most requests unseen, any instance looks silent.
    const isSilent = place?.isFullyTraced && place.silence && place.silence.exports !== 'sent';
    return isSilent && resumedWithUnrelated(wait) ? standstill(wait, place, false) : null;
  },

  forIncident(situation) {
    const { stuckAt: service, waits, isTraced } = situation;
    const placed = waits.filter(({ places: [place] }) => place?.request.span.service === service);
    const hung = hungInstances(situation);
    if (hung || !isTraced) return hung;
    if (!placed.length) return notChecked(`No timeout has a span from ${service}. Trace more of its requests.`);
    if (shareOf(placed, ({ places }) => places[0]!.silence) < LEAST_SHARE_SILENT) {
      return ruledOut(`${service} went on serving other requests during the waits.`);
    }
    return stoppedTogether(situation, placed);
  },
};
