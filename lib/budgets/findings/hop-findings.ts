import { maxBy } from '@/lib/collections';
import { countOf, formatDuration, formatShare } from '@/lib/format';
import { countAtMost, timedCount } from '@/lib/rollups/histogram';
import { formatLatency } from '../latency';
import type { Limit } from '../limits';
import { LEAST_HEADROOM } from '../plan/plan-node';
import { policyFor } from '../policy';
import { formatSetting, NO_BACKOFF_MS } from '../setting';
import { adviseOnRetries, adviseOnTimeout } from './advice';
import { FEWEST_CALLS, type Detected, type FindingRule, type HopContext } from './rule';

/** A hop whose p99 is this slow needs a timeout, whatever its budget is. */
const SLOW_MS = 1000;
/** Successful calls come close to a limit when this share of them, and this many, end in its last quarter. */
const CLOSE = { share: 0.02, calls: 3, fromShareOfLimit: 0.75 };
/** A limit that cuts off no more than this share of calls is above the p99. */
const TOLERATED_CUT_SHARE = 0.01;
const FEWEST_RETRIED_CALLS = 3;

/**
 * Many timeouts alone do not show that a limit is too low: in an incident, calls are either quick or hang.
 * It is too low if successful calls reach up to it, or usually take longer, here or from another caller.
 */
function findTooLow({ hop, uses, sameCallee }: HopContext): Detected[] {
  const known = [...hop.limits, ...uses.flatMap(({ link }) => link.limit ?? [])];
  const { finished, normal } = hop.histograms;
  const typicalMs = (hop.normal ?? sameCallee.find((other) => other.normal)?.normal)?.p50Ms ?? 0;
  // With a limit for each operation, the hop's calls can be held only against the longest.
  const perTry = known.filter((limit) => limit.scope === 'attempt');
  const limit: Limit | undefined = maxBy(perTry, ({ ms }) => ms);
  if (!limit || hop.calls < FEWEST_CALLS) return [];

  const overShare = (hop.cutShort + timedCount(finished) - countAtMost(finished, limit.ms)) / hop.calls;
  const closeCalls = countAtMost(normal, limit.ms) - countAtMost(normal, CLOSE.fromShareOfLimit * limit.ms);
  const withinLimit = countAtMost(normal, limit.ms);
  const lacksHeadroom =
    withinLimit - countAtMost(normal, limit.ms / LEAST_HEADROOM) > TOLERATED_CUT_SHARE * withinLimit;
  const comeClose = lacksHeadroom && closeCalls >= Math.max(CLOSE.calls, CLOSE.share * timedCount(normal));
  if (overShare <= TOLERATED_CUT_SHARE || !(comeClose || typicalMs >= limit.ms)) return [];

  const { caller, callee } = hop;
  return [
    {
      caller,
      callee,
      tooLow: { limitMs: limit.ms, typicalMs },
      examples: [...limit.examples, ...hop.slowest],
      message: `${caller}'s timeout for ${callee} is ${formatSetting(limit.ms)}, and ${formatShare(overShare)} of calls reach it. A successful call typically takes ${formatDuration(typicalMs)}.`,
    },
  ];
}

function findUnprotected({ hop, uses }: HopContext): Detected[] {
  const { caller, callee, p99 } = hop;
  // The p99 covers all routes together, so it is held against the most generous of their budgets.
  const budgetMs = Math.max(0, ...uses.map(({ link }) => link.budget?.limit.ms ?? Infinity)) || Infinity;
  const isGuarded = hop.limits.length || hop.inheritsDeadline || hop.breakerSeen || uses.some(({ link }) => link.limit);
  if (isGuarded || !p99 || hop.calls < FEWEST_CALLS) return [];
  if (p99.ms < Math.min(SLOW_MS, budgetMs)) return [];

  const usual = hop.normal ? ` (the median is ${formatDuration(hop.normal.p50Ms)})` : '';
  return [
    {
      caller,
      callee,
      examples: hop.slowest,
      message: `${caller}'s calls to ${callee} have a p99 of ${formatLatency(p99)}${usual}, and no timeout or breaker was seen on them.`,
    },
  ];
}

/** A gateway's next try goes to another server, so it has no need to pause. */
function findNoBackoff({ hop, policies }: HopContext): Detected[] {
  const { caller, callee, retrying, byGateway } = hop;
  // With a policy on backoff, this is reported as drift.
  if (policyFor(policies, hop).backoff !== undefined) return [];
  if (!retrying || byGateway || retrying.retriedCalls < FEWEST_RETRIED_CALLS) return [];
  if (retrying.backoffMs >= NO_BACKOFF_MS) return [];
  return [
    {
      caller,
      callee,
      examples: [retrying.example],
      message: `${caller} retries ${callee} without waiting, up to ${retrying.attempts} tries. The usual pause was ${formatDuration(retrying.backoffMs)} over ${countOf(retrying.retriedCalls, 'retried call')}.`,
    },
  ];
}

export const belowNormalLatency: FindingRule = {
  title: 'Timeout below normal latency',
  urgent: true,
  find: findTooLow,
  advise: adviseOnTimeout,
};
export const unprotected: FindingRule = {
  title: 'No timeout or breaker seen',
  urgent: false,
  find: findUnprotected,
  advise: adviseOnTimeout,
};
export const noBackoff: FindingRule = {
  title: 'Retries without backoff',
  urgent: false,
  find: findNoBackoff,
  advise: (problem, plan) => adviseOnRetries(problem, plan, 'backoff'),
};
