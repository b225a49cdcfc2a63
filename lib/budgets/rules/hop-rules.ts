import { maxBy } from '@/lib/collections';
import { countOf, formatDuration, formatShare } from '@/lib/format';
import { countAtMost, timedCount } from '@/lib/rollups/histogram';
import type { HopFinding, ChainLink, Hop } from '../budgets';
import type { MeasuredHop } from '../hops';
import { formatLatency } from '../latency';
import type { Limit } from '../limits';
import { clearLatency, fitBudget, formatSetting } from '../suggest';

const FEWEST_CALLS = 20;
const SLOW_MS = 1000;
/** Normal calls crowd a limit when this share of them ends in its last quarter. */
const CROWDED = 0.02;
const NO_BACKOFF_MS = 10;
const FEWEST_RETRIED_CALLS = 3;
const FIRST_BACKOFF_MS = 100;

/** The budget of a hop on the route where it is tightest. */
const tightestOf = (links: ChainLink[]): ChainLink | undefined =>
  maxBy(
    links.filter(({ budget }) => budget),
    ({ budget }) => -budget!.limit.ms,
  );

/**
 * Many timeouts alone do not show that a limit is too low: in an incident, calls are either quick or hang.
 * It is too low if successful calls reach up to it, or usually take longer, here or from another caller.
 */
export function belowNormalLatency(hop: MeasuredHop, links: ChainLink[], peers: Hop[]): HopFinding | null {
  const known = [...hop.limits, ...links.flatMap(({ limit }) => limit ?? [])];
  const { finished, normal } = hop.histograms;
  const typicalMs = (hop.normal ?? peers.find((other) => other.normal)?.normal)?.p50Ms ?? 0;
  // With a limit for each operation, the hop's calls can be held only against the longest.
  const perTry = known.filter((limit) => limit.scope === 'attempt');
  const limit: Limit | undefined = maxBy(perTry, ({ ms }) => ms);
  if (!limit || hop.calls < FEWEST_CALLS) return null;

  const overShare = (hop.cutShort + timedCount(finished) - countAtMost(finished, limit.ms)) / hop.calls;
  const crowding = countAtMost(normal, limit.ms) - countAtMost(normal, 0.75 * limit.ms);
  const isCrowded = crowding >= Math.max(3, CROWDED * timedCount(normal));
  if (overShare <= 0.01 || !(isCrowded || typicalMs >= limit.ms)) return null;

  const latencyMs = Math.max(limit.ms, typicalMs, hop.normal?.p99Ms ?? 0);
  const suggestion = clearLatency(
    hop,
    latencyMs,
    latencyMs > limit.ms ? 'normal latency' : 'the p99 is at least the limit',
  );
  const budget = tightestOf(links)?.budget;
  if (budget && suggestion.ms! >= budget.limit.ms)
    suggestion.action += ` Raise ${budget.caller}'s ${formatSetting(budget.limit.ms)} first.`;
  const { caller, callee } = hop;
  return {
    ...{ kind: 'below-normal-latency', caller, callee, suggestion, examples: [...limit.examples, ...hop.slowest] },
    message: `${caller} allows ${callee} ${formatSetting(limit.ms)}, but a successful call typically takes ${formatDuration(typicalMs)}, and ${formatShare(overShare)} of calls reach the limit.`,
  };
}

export function unprotected(hop: Hop, links: ChainLink[]): HopFinding | null {
  const { caller, callee, p99 } = hop;
  const tightest = tightestOf(links);
  const isGuarded = hop.limits.length || hop.inheritsDeadline || hop.breakerSeen || links.some(({ limit }) => limit);
  if (isGuarded || !p99 || hop.calls < FEWEST_CALLS) return null;
  if (p99.ms < Math.min(SLOW_MS, tightest?.budget!.limit.ms ?? Infinity)) return null;

  const { p50Ms = p99.ms, p99Ms = p99.ms } = hop.normal ?? {};
  const byLatency = clearLatency(hop, p99Ms, 'the p99 of successful calls');
  const byBudget = tightest && fitBudget(tightest, hop, tightest.budget!);
  const suggestion =
    byBudget && byLatency.ms! * tightest.attempts >= 0.9 * tightest.budget!.limit.ms ? byBudget : byLatency;
  const usual = hop.normal ? `, against a median of ${formatDuration(p50Ms)}` : '';
  return {
    ...{ kind: 'unprotected', caller, callee, suggestion, examples: hop.slowest },
    message: `${caller}'s calls to ${callee} have a p99 of ${formatLatency(p99)}${usual}, and no timeout or breaker was seen on them.`,
  };
}

/** A gateway's next try goes to another server, so it has no need to pause. */
export function noBackoff({ caller, callee, retrying, byGateway }: Hop, links: ChainLink[]): HopFinding | null {
  if (!retrying || byGateway || retrying.retriedCalls < FEWEST_RETRIED_CALLS) return null;
  if (retrying.backoffMs >= NO_BACKOFF_MS) return null;
  const doublings = Array.from({ length: Math.min(retrying.attempts - 1, 4) }, (_, i) => 2 ** i);
  const units = doublings.reduce((sum, factor) => sum + factor, 0);
  const roomMs = (tightestOf(links)?.budget!.limit.ms ?? Infinity) / 4;
  const ms = [FIRST_BACKOFF_MS, 50].find((first) => first * units <= roomMs) ?? 25;
  const pauses = doublings.map((factor) => formatSetting(factor * ms)).join(' + ');
  return {
    ...{ kind: 'no-backoff', caller, callee, examples: [retrying.example] },
    message: `${caller} retries ${callee} at once, up to ${retrying.attempts} tries: the usual pause was ${formatDuration(retrying.backoffMs)} over ${countOf(retrying.retriedCalls, 'retried call')}.`,
    suggestion: {
      action: `Make ${caller} wait ${formatSetting(ms)} before it retries ${callee}, doubling each time, with jitter.`,
      ms,
      sum: `${doublings.length > 1 ? `${pauses} = ` : ''}${formatSetting(units * ms)} of backoff over ${doublings.length + 1} tries`,
    },
  };
}
