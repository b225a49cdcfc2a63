import { countsBy, sumBy } from '../../collections';
import { formatUs } from '../../diagnosis/tree/node';
import { formatShare } from '../../format';
import { spanChart } from '../incident/charts';
import { wasOvertaken } from '../incident/delay-on-the-way';
import { isQueued, startsIn, type BeforeAndDuring, type Situation } from '../incident/situation';
import { halfOrMore, lengthOf, meanOf, shareOf } from '../statistics';
import type { Call, Request } from '../waits/activity';
import { mayWaitForConnection } from '../waits/holders';
import { evidenceList, formatTimes, linkToSpan } from '../wording';
import { ruledOut, type FoundForIncident, type ReasonDefinition } from './definition';

/** Tries for each first try, against the same before. */
const LEAST_MULTIPLE = 1.5;
/** The culprit's own work counts as normal up to this many times its usual duration. */
const NORMAL_WORK = 2;
/** A trigger made the work this many times as slow. */
const TRIGGER_WORK = 3;
const FEWEST_TRIGGERS = 3;
/** A queue keeps its order, so fewer than this share of its waits are overtaken. */
const MOST_SHARE_OVERTAKEN = 0.3;
/** In one long queue, nearly every request waits. Between pauses, or beside lost packets, many do not. */
const LEAST_SHARE_WAITING = 0.7;
/** Where the queue is for the culprit's connections, this share of the waits must show that. */
const LEAST_SHARE_AT_POOL = 0.3;

/** A try, as its caller or its callee recorded it. */
type Arrival = Call | Request;

const triesPerRequest = (arrivals: readonly Arrival[]): number =>
  1 / meanOf(arrivals, ({ isRetry }) => Number(!isRetry)) || 1;

/** Whether requests queued inside the culprit for its connections, and not in front of it. */
const queuesInside = ({ waits }: Situation): boolean =>
  halfOrMore(waits, (wait) => wait.kind !== 'before-start' && mayWaitForConnection(wait));

/** How long the culprit worked on its requests, leaving out any wait for one of its connections. */
function workOf(situation: Situation) {
  const { during, onset } = situation;
  const requests = situation.requestsOf(situation.service);
  const workUs = queuesInside(situation) ? ({ calls }: Request) => sumBy(calls, lengthOf) : lengthOf;
  const middleMs = (during.fromMs + during.toMs) / 2;
  const early = requests.all.filter((request) => startsIn(request, { fromMs: onset.fromMs, toMs: middleMs }));
  const later = requests.during.filter((request) => startsIn(request, { fromMs: middleMs, toMs: during.toMs }));
  const usualUs = meanOf(requests.before, workUs);
  const triggers = early.filter((request) => workUs(request) >= TRIGGER_WORK * usualUs);
  return { later, triggers, usualUs, laterUs: meanOf(later, workUs), triggerUs: meanOf(triggers, workUs) };
}

type Work = ReturnType<typeof workOf>;

/** Whether, in the second half of the incident, requests only queued while the work itself was as quick as before. */
function isOnlyOverloaded(situation: Situation, { later, usualUs, laterUs }: Work): boolean {
  const { waits, activity, isTraced, slowUs } = situation;
  const queued = waits.filter((wait) => isQueued(wait) || wait.kind === 'call' || mayWaitForConnection(wait));
  const inOrder = shareOf(queued, (wait) => wasOvertaken(wait, activity)) < MOST_SHARE_OVERTAKEN;
  const showsQueue = queuesInside(situation)
    ? shareOf(waits, ({ connections, kind }) => connections || kind === 'acquire') >= LEAST_SHARE_AT_POOL
    : shareOf(later, ({ queuedUs }) => queuedUs >= slowUs) >= LEAST_SHARE_WAITING;
  return isTraced && laterUs <= NORMAL_WORK * usualUs && queued.length >= waits.length / 2 && inOrder && showsQueue;
}

function found(
  situation: Situation,
  arrivals: BeforeAndDuring<Arrival>,
  multiple: number,
  work: Work,
): FoundForIncident {
  const { service } = situation;
  const { triggers, usualUs, laterUs, triggerUs } = work;
  const retries = arrivals.during.filter(({ isRetry }) => isRetry);
  const retried = situation.requestsOf(service).during.filter(({ isRetry }) => isRetry);
  const by = countsBy(retried, ({ calledBy }) => calledBy?.service ?? '')[0]?.key || 'its callers';
  const hadTrigger = triggers.length >= FEWEST_TRIGGERS && triggerUs >= 2 * TRIGGER_WORK * usualUs;
  return {
    confidence: hadTrigger ? 'high' : 'medium',
    summary: `Retries from ${by} kept ${service} overloaded, with ${formatTimes(multiple)} as many calls for each request.`,
    evidence: evidenceList(
      hadTrigger && {
        message: `At first, requests in ${service} took ${formatUs(triggerUs)}. That passed.`,
        url: linkToSpan(triggers[0]!.span),
      },
      {
        message: `${formatShare(retries.length / arrivals.during.length)} of the calls to ${service} were retries.`,
        url: linkToSpan(retries[0]!.span),
      },
      {
        message: `Once ${service} started on a request, it took ${formatUs(laterUs)}. Before, it took ${formatUs(usualUs)}.`,
      },
    ),
    nextSteps: [
      `Turn off the retries from ${by} until the queue has drained. Then give them a budget, such as a tenth of the calls, and a backoff.`,
      `Make ${service} drop requests whose caller has given up, and turn requests away when its queue is long.`,
    ],
    chart: spanChart('Calls that were retries', 'share', [[`To ${service}`, arrivals.all]], ({ isRetry }) =>
      Number(isRetry),
    ),
  };
}

export const retryStorm: ReasonDefinition = {
  kind: 'retry-storm',

  forIncident(situation) {
    const { service } = situation;
    const [requests, calls] = [situation.requestsOf(service), situation.callsTo(service)];
    const arrivals: BeforeAndDuring<Arrival> = calls.during.length > requests.during.length ? calls : requests;
    if (!arrivals.during.length) return null;
    const multiple = triesPerRequest(arrivals.during) / triesPerRequest(arrivals.before);
    if (multiple < LEAST_MULTIPLE) {
      const share = shareOf(arrivals.during, ({ isRetry }) => isRetry);
      return ruledOut(`Retries were ${formatShare(share)} of the calls to ${service}.`);
    }

    // Retries follow any timeout. They are the reason only if nothing else is still wrong.
    const work = workOf(situation);
    if (isOnlyOverloaded(situation, work) && !situation.isOnSomeInstances)
      return found(situation, arrivals, multiple, work);
    return ruledOut(
      `Retries multiplied the calls to ${service} ${formatTimes(multiple)}, but it would have been slow without them.`,
    );
  },
};
