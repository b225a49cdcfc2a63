import type { SpanNode } from '../diagnosis';
import { answerOf, clockShiftOf } from '../tree/node';

/** A gap is on one side if that side holds this share of it. */
const ONE_SIDED_SHARE = 0.75;

/**
 * On which side of the callee's span the rest of a call lies.
 *
 *   call    ├───────────────────────┤
 *   callee   · before · ├───┤ · after ·
 *
 * `unknown` if it lies on both sides, or if the clocks disagree or are too coarse to tell.
 */
export function sideOfGap(call: SpanNode): 'before' | 'after' | 'unknown' {
  const answer = answerOf(call);
  if (!answer || (call.span.origin !== 'log' && clockShiftOf(answer) !== clockShiftOf(call))) return 'unknown';
  const beforeUs = Math.max(0, answer.startUs - call.startUs);
  const afterUs = Math.max(0, call.endUs - answer.endUs);
  if (beforeUs > ONE_SIDED_SHARE * (beforeUs + afterUs)) return 'before';
  return afterUs > ONE_SIDED_SHARE * (beforeUs + afterUs) && call.span.origin !== 'log' ? 'after' : 'unknown';
}

/** The callee had answered long before its caller took the answer, and no timer of the caller's ran in between. */
export const tookAnswerLate = (call: SpanNode): boolean =>
  call.span.origin === 'sdk' && call.span.failure === 'none' && sideOfGap(call) === 'after';
