import { totalsBy } from '../../collections';
import { formatUs } from '../../diagnosis/tree/node';
import { countOf } from '../../format';
import { againstOthers, durationMs, spanChart } from '../incident/charts';
import {
  compareOperations,
  ENOUGH_EXPECTED,
  isOneOperation,
  onlySlowCaller,
  usualDurationUs,
} from '../incident/slow-calls';
import { lengthOf, medianOf } from '../statistics';
import { callsBeside, type Call } from '../waits/activity';
import { handoverUs } from '../waits/holders';
import { linkToSpan } from '../wording';
import { notChecked, ruledOut, type ReasonDefinition } from './definition';

/** A call beside one request was quick if it took less than this share of that request's wait. */
const QUICK_SHARE_OF_WAIT = 0.1;
/** With fewer slow calls of the operation, the confidence is not high. */
const ENOUGH_SLOW_CALLS = 3;

const nextSteps = ({ span, callee }: Call): string[] =>
  span.protocol === 'db'
    ? [
        `Look on ${callee} for a lock that blocks ${span.operation}, and for a change in its plan or a missing index.`,
        `Give the statement a timeout in ${span.service} that is shorter than the request's.`,
      ]
    : [
        `Ask the owners of ${callee} what changed for ${span.operation}.`,
        `Give that call a timeout and a fallback in ${span.service}.`,
      ];

const WRITES = /^(?:update|delete|insert|merge|upsert|lock)\b/i;

/** The statement that had the same rows first, or the whole of a server that runs one at a time. Both ended together. */
function lockHolder(call: Call, beside: Call[]): Call | undefined {
  if (call.span.protocol !== 'db') return undefined;
  const earlier = beside.filter(({ fromUs }) => fromUs < call.fromUs);
  const writesTheSame = ({ span }: Call) => span.operation === call.span.operation && WRITES.test(span.operation);
  return earlier.find(
    (other) => (earlier.length === 1 || writesTheSame(other)) && Math.abs(call.toUs - other.toUs) <= handoverUs(call),
  );
}

export const slowQuery: ReasonDefinition = {
  kind: 'slow-query',

  forRequest({ kind, call, durationUs }, { activity }) {
    if (kind !== 'call' || !call) return null;
    const { operation } = call.span;
    const beside = callsBeside(call, activity);
    const holder = lockHolder(call, beside);
    const others = beside.filter((other) => other.span.operation !== operation && other.fromUs > call.fromUs);
    const isQuick = (other: Call) => lengthOf(other) < QUICK_SHARE_OF_WAIT * durationUs;
    const areOthersQuick = others.length >= ENOUGH_EXPECTED && others.every(isQuick);
    const areAlikeSlow = beside.every((other) => other.span.operation !== operation || !isQuick(other));
    if (!holder && !(areOthersQuick && areAlikeSlow)) return null;
    return {
      confidence: 'medium',
      route: (holder ?? call).request.span.route,
      operation: (holder ?? call).span.operation,
      summary: holder
        ? `${operation} probably waited for a lock that a request to ${holder.request.span.path || holder.request.span.route} held.`
        : `${operation} took ${formatUs(durationUs)}, while ${call.callee} answered other calls quickly.`,
      evidence: [
        holder
          ? {
              message: `Its ${holder.span.operation} began earlier and took ${formatUs(lengthOf(holder))}. Both ended at the same moment.`,
              url: linkToSpan(holder.span),
            }
          : {
              message: `${countOf(others.length, 'other call')} from this instance took ${formatUs(medianOf(others, lengthOf))} meanwhile.`,
            },
      ],
      nextSteps: nextSteps(call),
    };
  },

  forIncident(situation) {
    const { dependency, slowUs } = situation;
    if (!dependency) return null;
    const { before, during, all } = situation.callsTo(dependency);
    const compared = compareOperations(during, slowUs);
    if (!compared || onlySlowCaller(during, compared)) return null;
    if (!isOneOperation(compared)) {
      if (compared.slowOperations > 1)
        return ruledOut(`${countOf(compared.slowOperations, 'operation')} on ${dependency} were slow, not just one.`);
      return compared.spared.length
        ? notChecked(`Too few other calls to ${dependency} are traced to compare with.`)
        : null;
    }

    const { main, spared, expectedSlow, slowOperations } = compared;
    const { operation } = main[0].span;
    const [slowMedianUs, usualUs] = [medianOf(main, lengthOf), usualDurationUs(before, main)];
    const example = main.find((call) => lengthOf(call) === slowMedianUs)!;
    const [route, otherRoute] = totalsBy(compared.slow, ({ request }) => request.span.route, lengthOf);
    const isMain = ({ span }: Call) => span.operation === operation;
    const usually = usualUs >= 0 ? `Before, it took ${formatUs(usualUs)}.` : 'It was not seen before the timeouts.';
    return {
      confidence:
        expectedSlow >= 2 * ENOUGH_EXPECTED && slowOperations === 1 && main.length >= ENOUGH_SLOW_CALLS
          ? 'high'
          : 'medium',
      route: otherRoute ? '' : route!.key,
      operation,
      summary: `${operation}${otherRoute ? '' : ` in ${route!.key}`} took ${formatUs(slowMedianUs)} on ${dependency}, whose other operations stayed quick.`,
      evidence: [
        { message: `${operation} took ${formatUs(slowMedianUs)}. ${usually}`, url: linkToSpan(example.span) },
        {
          message: `${countOf(spared.length, 'other traced call')} to ${dependency} took ${formatUs(medianOf(spared, lengthOf))} meanwhile.`,
        },
      ],
      nextSteps: nextSteps(example),
      chart: spanChart(
        `Mean duration of calls to ${dependency}`,
        'ms',
        againstOthers(all, isMain, operation, 'Other operations'),
        durationMs,
      ),
    };
  },
};
