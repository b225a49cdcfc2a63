import { z } from 'zod';
import { DAY_MS } from '@/lib/time-range';
import type { Budgets, Hop } from '../budgets';
import { sameHop } from '../hop-name';
import { changesOf, type HopChange } from './changes';

const MOST_ATTEMPTS = 100;

const milliseconds = z.coerce.number('Expected a number of milliseconds').max(DAY_MS, 'Expected at most a day');

/** The page and the API take the same parameters. */
export const replayQuery = z.object({
  caller: z.string().optional().describe('With `callee`, the hop to replay. Without both, the whole plan is replayed.'),
  callee: z.string().optional(),
  timeoutMs: milliseconds.positive('Expected more than 0').optional().describe('The limit of one try.'),
  attempts: z.coerce
    .number('Expected a whole number')
    .int('Expected a whole number')
    .min(1, 'Expected 1 or more')
    .max(MOST_ATTEMPTS, `Expected at most ${MOST_ATTEMPTS}`)
    .optional()
    .describe('The most tries, the first included.'),
  backoffMs: milliseconds.min(0, 'Expected 0 or more').optional().describe('The pause before each retry.'),
});

/** Which changes a request asks to replay. With a hop and no values, they are the plan's changes to that hop. */
export function requestedChanges(
  { caller, callee, timeoutMs, attempts, backoffMs }: z.infer<typeof replayQuery>,
  { hops, plan }: Budgets,
): { changes: HopChange[]; hop?: Hop } | { problem: string; missing: boolean } {
  const hasValues = [timeoutMs, attempts, backoffMs].some((value) => value !== undefined);
  if (!caller && !callee && !hasValues) return { changes: changesOf(plan) };
  if (!caller || !callee)
    return { problem: 'Give both caller and callee, to say which hop to replay.', missing: false };

  const own = hops.filter((each) => each.caller === caller);
  const hop = own.find((each) => each.callee === callee) ?? own.find(({ peers }) => peers.includes(callee));
  if (!hop) return { problem: `No calls from ${caller} to ${callee} were seen in this range.`, missing: true };
  const planned = hasValues ? [] : changesOf(plan).filter((change) => sameHop(change, hop));
  return { hop, changes: planned.length ? planned : [{ caller, callee: hop.callee, timeoutMs, attempts, backoffMs }] };
}
