import { distinctSorted } from '../../collections';
import { formatUs } from '../../diagnosis/tree/node';
import { countOf, formatShare } from '../../format';
import { durationMs, spanChart } from '../incident/charts';
import { compareOperations, isOneOperation, onlySlowCaller, usualDurationUs } from '../incident/slow-calls';
import { halfOrMore, isEnough, lengthOf, medianOf, shareOf } from '../statistics';
import { callsBeside, type Call } from '../waits/activity';
import { evidenceList, linkToSpan } from '../wording';
import { ruledOut, type ReasonDefinition } from './definition';

/** Fewer slow calls than this may be a few unlucky ones. */
const ENOUGH_SLOW_CALLS = 5;
/** Above this, more requests or retries may be what slowed it. */
const STEADY_LOAD = 1.3;
/** For one request, whose instance makes only a share of the calls. */
const ENOUGH_BESIDE = { count: 3, share: 0.5 };
/** A call beside that request was slow too if it took this share of the request's wait. */
const SLOW_SHARE_OF_WAIT = 0.25;

function nextSteps({ callee, span }: Call, callers: string[]): string[] {
  const timeout = `Give the calls from ${callers.join(', ')} a timeout that is shorter than the request's`;
  return span.protocol === 'db'
    ? [
        `Check ${callee} itself: its CPU, disk and connections, and any backup, failover or migration at that time.`,
        `${timeout}.`,
      ]
    : [`Check the status page of ${callee}, or ask its owners.`, `${timeout}, with a circuit breaker and a fallback.`];
}

export const dependencySlow: ReasonDefinition = {
  kind: 'dependency-slow',

  forRequest({ kind, call, durationUs }, { activity }) {
    if (kind !== 'call' || !call || call.callee === '') return null;
    const others = callsBeside(call, activity).filter(({ request, answer }) => request !== call.request && !answer);
    const slow = others.filter((other) => lengthOf(other) >= SLOW_SHARE_OF_WAIT * durationUs);
    const isOneStatement =
      call.span.protocol === 'db' && slow.every(({ span }) => span.operation === call.span.operation);
    if (!isEnough(slow.length, others.length, ENOUGH_BESIDE) || isOneStatement) return null;
    return {
      confidence: 'medium',
      summary: `${call.callee} was slow for other requests too.`,
      evidence: [
        {
          message: `${countOf(slow.length, 'other call')} from this instance took ${formatUs(medianOf(slow, lengthOf))} meanwhile.`,
          url: linkToSpan(slow[0]!.span),
        },
      ],
      nextSteps: nextSteps(call, [call.span.service]),
    };
  },

  forIncident(situation) {
    const { dependency, slowUs, waits, load } = situation;
    if (!dependency || halfOrMore(waits, ({ kind }) => kind === 'no-connection' || kind === 'many-calls')) return null;
    const { before, during, all } = situation.callsTo(dependency);
    const compared = compareOperations(during, slowUs);
    if (!compared) return null;
    if (onlySlowCaller(during, compared))
      return ruledOut(`${dependency} was slow for only one of the instances that call it.`);
    if (isOneOperation(compared)) return ruledOut(`The other operations of ${dependency} stayed quick.`);

    const { slow, slowOperations, spared, expectedSlow } = compared;
    const [nowUs, usualUs] = [medianOf(slow, lengthOf), usualDurationUs(before, slow)];
    const example = slow.find((call) => lengthOf(call) === nowUs)!;
    const callers = distinctSorted(slow.map(({ span }) => span.service));
    const gotSlow = usualUs < slowUs;
    const isSteady =
      !(load.during > STEADY_LOAD * load.before) && shareOf(during, ({ isRetry }) => isRetry) < 1 - 1 / STEADY_LOAD;
    const isWhole = (slowOperations > 1 || !spared.length) && expectedSlow < slow.length / 2;
    return {
      confidence: gotSlow && isSteady && isWhole && slow.length >= ENOUGH_SLOW_CALLS ? 'high' : 'medium',
      mayBeEffect: !gotSlow && dependency !== situation.service,
      summary: `${dependency} ${gotSlow ? 'got' : 'was'} slow as a whole: calls took ${formatUs(nowUs)}${gotSlow ? ` instead of ${formatUs(usualUs)}` : ''}.`,
      evidence: evidenceList(
        {
          message: `${formatShare(slow.length / during.length)} of ${countOf(during.length, 'traced call')} were slow, from ${callers.join(', ')}.`,
          url: linkToSpan(example.span),
        },
        slowOperations > 1 && { message: `${countOf(slowOperations, 'different operation')} were slow.` },
      ),
      nextSteps: nextSteps(example, callers),
      chart: spanChart(`Mean duration of calls to ${dependency}`, 'ms', [[dependency, all]], durationMs),
    };
  },
};
