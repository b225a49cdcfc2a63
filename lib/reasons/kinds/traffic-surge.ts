import { groupBy, sumBy } from '../../collections';
import { formatCount } from '../../format';
import { requestsLink, withRange } from '../../links';
import { STEP_MS } from '../incident/charts';
import { hasSurged, type Load } from '../incident/load';
import { isQueued } from '../incident/situation';
import type { ReasonChart } from '../reason';
import { halfOrMore } from '../statistics';
import { evidenceList, formatTimes } from '../wording';
import { notChecked, ruledOut, type ReasonDefinition } from './definition';

/** For high confidence, the load must be this many times the usual. */
const CLEAR_RISE = 2;
/** The first seconds of a surge are enough for timeouts, so only a part of it shows in the onset. */
const LEAST_RISE_AT_ONSET = 1.15;
/** The culprit had coped with this share of the load for a minute or more. */
const COPED_SHARE = 0.85;

const formatRate = (perSecond: number): string => (perSecond < 10 ? perSecond.toFixed(1) : formatCount(perSecond));

function chartOf(service: string, { counts }: Load): ReasonChart {
  const points = [...groupBy(counts, ({ fromMs }) => fromMs).values()].flatMap((own) => {
    const { fromMs, toMs } = own[0]!;
    const rate = sumBy(own, ({ requests }) => requests) / ((toMs - fromMs) / 1000);
    return Array.from({ length: Math.ceil((toMs - fromMs) / STEP_MS) }, (_, i): [number, number] => [
      fromMs + i * STEP_MS,
      rate,
    ]);
  });
  return {
    title: 'Requests a second from outside',
    unit: 'count',
    lines: [{ label: `That lead to ${service}`, points: points.sort(([a], [b]) => a - b) }],
  };
}

export const trafficSurge: ReasonDefinition = {
  kind: 'traffic-surge',

  forIncident({ service, load, waits, isOnSomeInstances, during }) {
    if (!(load.before > 0)) return notChecked('There is no traffic from before the timeouts to compare with.');
    const rates = `${formatRate(load.during)} a second, against ${formatRate(load.before)} before`;
    if (!hasSurged(load)) return ruledOut(`Requests from outside that lead to ${service} came at ${rates}.`);
    if (isOnSomeInstances) return ruledOut(`Traffic rose, but most instances of ${service} had no trouble with it.`);
    if (load.onset < LEAST_RISE_AT_ONSET * load.before) {
      return ruledOut('Traffic rose only after the timeouts began, as it does when clients try again.');
    }
    const isQueueing = halfOrMore(waits, isQueued);
    const hadCoped = load.lastHealthy >= COPED_SHARE * load.during;
    // A queue can take minutes to grow. Anything else would have been slow at once.
    if (hadCoped && !isQueueing) return ruledOut(`Traffic rose, but ${service} had served that much without timeouts.`);

    const rise = load.during / load.before;
    const route = load.risingRoute;
    return {
      confidence: !load.isLogged ? 'low' : isQueueing && !hadCoped && rise >= CLEAR_RISE ? 'high' : 'medium',
      // A route that was hardly used before may do its harm by what it holds, and not by its numbers.
      mayBeEffect: load.isRouteNew || (!load.isLogged && !isQueueing),
      route,
      summary: `Traffic${route && ` to ${route}`} rose, and ${service} got ${formatTimes(rise)} its usual load.`,
      evidence: evidenceList(
        {
          message: `Requests from outside that lead to ${service} came at ${rates}.`,
          url: requestsLink(withRange({ route }, during)),
        },
        !load.isLogged && {
          message:
            'These counts come from traces. A sampler that keeps more of the slow ones would give the same picture.',
        },
      ),
      nextSteps: [
        `Find out who is sending the extra requests${route && ` to ${route}`}. If they are not wanted, limit their rate at the gateway.`,
        `If they are, add instances of ${service}, and make it turn requests away when its queue is long.`,
      ],
      chart: chartOf(service, load),
    };
  },
};
