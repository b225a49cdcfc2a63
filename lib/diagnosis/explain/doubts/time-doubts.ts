import { maxBy } from '@/lib/collections';
import { formatShare } from '@/lib/format';
import { causeOf } from '../../causes/causes';
import type { RequestAnalysis } from '../../culprit/analysis';
import type { Evidence } from '../../culprit/evidence';
import type { SpanNode } from '../../diagnosis';
import { answerOf, calleeOf, clockShiftOf, durationOf, formatUs, isCall, wasCutOff } from '../../tree/node';
import { RIVAL_SHARE, rivalAt, type Doubt } from './doubt';

/** A culprit is clear with more than half of the budget, and little more than a guess with less than a third. */
const CLEAR_SHARE = 1 / 2;
const GUESS_SHARE = 1 / 3;
/** A callee that starts after this share of the call was queued, unless its clock is wrong. */
const LATE_START_SHARE = 1 / 3;

/** Whether another hop has a claim to the time. */
export function* doubtsAboutShares({ hops, culpritHop, budgetUs, timer, timeSpent }: RequestAnalysis): Iterable<Doubt> {
  const [first, second] = hops;
  if (!culpritHop || !first || !budgetUs) return;
  const isFailover = second?.timeSpent.some(
    ({ node }) => node.parent?.span.origin === 'log' && node.parent === culpritHop.node.parent,
  );
  const grave = first.us < GUESS_SHARE * budgetUs;
  if (second && second.us > RIVAL_SHARE * first.us && !isFailover) {
    const text = `${second.service} took nearly as much of the time (${formatShare(second.us / budgetUs)}). Compare both with their usual durations.`;
    const cause = causeOf(maxBy(second.timeSpent, ({ us }) => us)!);
    yield { text, grave, rivals: [{ service: second.service, cause }] };
  } else if (first.us < CLEAR_SHARE * budgetUs && !isFailover) {
    yield { text: 'No single hop took most of the time.', grave };
  }
  const { rival } = culpritHop.spent;
  if (rival) {
    const name = (isCall(rival) && calleeOf(rival)) || rival.span.name;
    const text = `${name} was also still running, and the spans do not show which of the two calls the request was waiting for.`;
    yield { text, rivals: [rivalAt(rival)] };
  }
  const isSlowByItself = (node: SpanNode) => node.children.every(({ echo }) => echo) && durationOf(node) > budgetUs;
  const overrun = timeSpent.find(
    ({ node, us }) => timer && us > 0 && isSlowByItself(node) && !first.timeSpent.some((own) => own.node === node),
  );
  if (overrun) {
    const late = rivalAt(overrun.node);
    const text = `${late.service} was called shortly before the time ran out, but it was slow too: it took ${formatUs(durationOf(overrun.node))}.`;
    yield { text, rivals: [late] };
  }
}

/** How long after the call its callee began, by their own clocks. 0 if another span shows that the callee's clock is wrong. */
function recordedDelayUs(call: SpanNode, answer: SpanNode, { tree }: Evidence): number {
  const isSkewConfirmed = tree.clockShifts.some(({ shiftUs }) => shiftUs > 0);
  return answer.startUs - call.startUs + (isSkewConfirmed ? 0 : Math.max(0, clockShiftOf(call) - clockShiftOf(answer)));
}

/** Whether the way from the request down to the culprit is certain. */
export function* doubtsAboutPath({ culpritHop, request }: RequestAnalysis, evidence: Evidence): Iterable<Doubt> {
  for (let node: SpanNode | null = culpritHop!.spent.node; node && node !== request; node = node.parent) {
    if (node.orphan) {
      const text =
        'A span on the way to this hop is missing. Its place in the trace was worked out from the durations.';
      return yield { text };
    }
    const call = node.parent;
    if (!call || !wasCutOff(call.span) || answerOf(call) !== node || culpritHop!.node === call) continue;
    // A log's clock may be too coarse to say when the call began.
    const lateUs = call.span.origin === 'log' ? 0 : recordedDelayUs(call, node, evidence);
    if (lateUs > LATE_START_SHARE * durationOf(call)) {
      const { service } = node.span;
      const text = `By its clock, ${service} began work ${formatUs(lateUs)} after it was called. Either the request waited in a queue, or that clock is wrong. Other requests to ${service} would show which.`;
      return yield { text, rivals: [{ service, cause: 'transit' }] };
    }
  }
}

/** Whether spans that found no place in the tree could change the answer. */
export function* doubtsAboutLostSpans(
  { culpritHop, budgetUs, request }: RequestAnalysis,
  { tree }: Evidence,
): Iterable<Doubt> {
  const { node, culprit } = culpritHop!;
  const blamesAGap = culprit.cause === 'self-time' || (isCall(node) && node.span.protocol !== 'db' && !answerOf(node));
  if (tree.roots.some((root) => root.orphan && (blamesAGap || durationOf(root) > CLEAR_SHARE * budgetUs)))
    yield { text: 'Some spans lost their parent and could not be placed; they may account for this time.' };
  if (request.span.untimed) yield { text: 'The log gives no durations.' };
}
