import { countsBy, sumBy } from '../../collections';
import { formatUs } from '../../diagnosis/tree/node';
import { formatShare } from '../../format';
import { spanChart } from '../incident/charts';
import { isQueued, startsIn, type Situation } from '../incident/situation';
import { lengthOf, meanOf, shareOf } from '../statistics';
import type { Call, Request } from '../waits/activity';
import { mayWaitForConnection } from '../waits/holders';
import { formatTimes, linkToSpan } from '../wording';
import { ruledOut, type ReasonDefinition } from './definition';
import { wasOvertaken } from './network';

/** Tries for each first try, against the same before. */
const LEAST_MULTIPLE = 1.5;
/** The culprit's own work counts as normal up to this many times its usual duration. */
const NORMAL_WORK = 2;
/** A trigger made the work this many times as slow. */
const TRIGGER_WORK = 3;

const triesPerRequest = (arrivals: readonly (Call | Request)[]): number =>
  1 / meanOf(arrivals, ({ isRetry }) => Number(!isRetry)) || 1;

/** How long the culprit worked on a request, leaving out any wait for one of its connections. */
function workOf({ waits }: Situation): (request: Request) => number {
  const queuesInside = shareOf(waits, (wait) => wait.kind !== 'before-start' && mayWaitForConnection(wait)) >= 0.5;
  return queuesInside ? ({ calls }) => sumBy(calls, lengthOf) : lengthOf;
}

export const retryStorm: ReasonDefinition = {
  kind: 'retry-storm',

  forIncident(situation) {
    const { service, waits, activity, isTraced, during: range } = situation;
    const requests = situation.requestsOf(service);
    const calls = situation.callsTo(service);
    const arrivals = calls.during.length > requests.during.length ? calls : requests;
    if (!arrivals.during.length) return null;
    const multiple = triesPerRequest(arrivals.during) / triesPerRequest(arrivals.before);
    if (multiple < LEAST_MULTIPLE) {
      return ruledOut(
        `Retries were ${formatShare(shareOf<Call | Request>(arrivals.during, ({ isRetry }) => isRetry))} of the calls to ${service}.`,
      );
    }

    // Retries follow any timeout. They are the reason only if nothing else is still wrong.
    const work = workOf(situation);
    const laterHalf = { fromMs: (range.fromMs + range.toMs) / 2, toMs: range.toMs };
    const later = requests.during.filter((request) => startsIn(request, laterHalf));
    const [usualUs, laterUs] = [meanOf(requests.before, work), meanOf(later, work)];
    const queued = waits.filter((wait) => isQueued(wait) || wait.kind === 'call' || mayWaitForConnection(wait));
    const inOrder = shareOf(queued, (wait) => wasOvertaken(wait, activity)) < 0.3;
    // In one long queue, nearly every request waits. Between pauses, or beside lost packets, many do not.
    const allWait = work !== lengthOf || shareOf(later, ({ queuedUs }) => queuedUs >= situation.slowUs) >= 0.7;
    const isOnlyOverloaded =
      isTraced && laterUs <= NORMAL_WORK * usualUs && queued.length >= waits.length / 2 && inOrder && allWait;
    const sameWork =
      isOnlyOverloaded &&
      (work === lengthOf || shareOf(waits, ({ connections, kind }) => connections || kind === 'acquire') >= 0.3);
    if (!sameWork || situation.isOnSomeInstances) {
      return ruledOut(
        `Retries multiplied the calls to ${service} ${formatTimes(multiple)}, but it would have been slow without them.`,
      );
    }

    const retries = (arrivals.during as (Call | Request)[]).filter(({ isRetry }) => isRetry);
    const [caller] = countsBy(
      requests.during.filter(({ isRetry }) => isRetry),
      ({ calledBy }) => calledBy?.service ?? '',
    );
    const by = caller?.key || 'its callers';
    const early = requests.all.filter((request) =>
      startsIn(request, { fromMs: situation.onset.fromMs, toMs: laterHalf.fromMs }),
    );
    const triggers = early.filter((request) => work(request) >= TRIGGER_WORK * usualUs);
    const hadTrigger = triggers.length >= 3 && meanOf(triggers, work) >= 2 * TRIGGER_WORK * usualUs;
    return {
      confidence: hadTrigger ? 'high' : 'medium',
      summary: `Retries from ${by} kept ${service} overloaded, with ${formatTimes(multiple)} as many calls for each request.`,
      evidence: [
        ...(hadTrigger
          ? [
              {
                message: `At first, requests in ${service} took ${formatUs(meanOf(triggers, work))}. That passed.`,
                url: linkToSpan(triggers[0]!.span),
              },
            ]
          : []),
        {
          message: `${formatShare(retries.length / arrivals.during.length)} of the calls to ${service} were retries.`,
          url: linkToSpan(retries[0]!.span),
        },
        {
          message: `Once ${service} started on a request, it took ${formatUs(laterUs)}. Before, it took ${formatUs(usualUs)}.`,
        },
      ],
      nextSteps: [
        `Turn off the retries from ${by} until the queue has drained. Then give them a budget, such as a tenth of the calls, and a backoff.`,
        `Make ${service} drop requests whose caller has given up, and turn requests away when its queue is long.`,
      ],
      chart: spanChart<Call | Request>(
        'Calls that were retries',
        'share',
        [[`To ${service}`, arrivals.all]],
        ({ isRetry }) => Number(isRetry),
      ),
    };
  },
};
