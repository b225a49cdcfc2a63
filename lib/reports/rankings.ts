import type { Budgets, Hop } from '@/lib/budgets/budgets';
import type { PeerCalls } from '@/lib/budgets/evidence';
import { hopKey, sameHop } from '@/lib/budgets/hop-name';
import { limitsFrom, longestLimit } from '@/lib/budgets/limits';
import { hopKeyOfCall, type CallObservation, type Example } from '@/lib/budgets/observation';
import { groupBy, maxBy, sumBy } from '@/lib/collections';
import { mergeHistograms, percentile, timedCount } from '@/lib/rollups/histogram';
import type { CreepingHop, Report, ReportedCulprit, ReportedIncident } from './report';

const TOP = 5;
const MOST_CULPRITS = 10;
/** A week with fewer successful calls has no useful p99. */
const FEWEST_CALLS = 20;
/** A hop is creeping toward its limit once its p99 is past this share of it, and has risen by `RISE`. */
const NEAR = 0.5;
const RISE = 1.1;
/** A p99 past the limit, allowing for the histogram's precision, shows that the limit no longer applies. */
const PAST_LIMIT = 1.01;
/** A p99 below this share of last week's is falling. */
const FALL = 0.98;

type Blamed = Pick<ReportedCulprit, 'service' | 'caller' | 'cause' | 'count' | 'timeouts'> & { examples: Example[] };

/** `weeks` holds each week's culprits, most blamed first, with the report's week last. */
export function topCulprits(weeks: Blamed[][], previous: Blamed[] | null, failed: number): ReportedCulprit[] {
  return (weeks.at(-1) ?? []).slice(0, MOST_CULPRITS).map(({ service, caller, cause, count, timeouts, examples }) => {
    const isSame = (other: Blamed) => other.service === service && other.caller === caller;
    const lastAbsence = weeks.findLastIndex((week) => !week.slice(0, TOP).some(isSame));
    return {
      service,
      caller,
      cause,
      count,
      timeouts,
      share: Math.min(1, count / failed),
      example: examples[0]!,
      previousCount: previous && (previous.find(isSame)?.count ?? 0),
      weeksRunning: weeks.length - 1 - lastAbsence,
    };
  });
}

export function recoveryOf(incidents: ReportedIncident[]): Report['recovery'] {
  const times = incidents.flatMap(({ status, durationMs }) => (status === 'recovered' ? durationMs : []));
  if (!times.length) return null;
  times.sort((a, b) => a - b);
  const middle = (times.length - 1) / 2;
  return {
    medianMs: (times[Math.floor(middle)]! + times[Math.ceil(middle)]!) / 2,
    meanMs: sumBy(times, (ms) => ms) / times.length,
    longestMs: times.at(-1)!,
  };
}

/** A hop that is only nearing its timeout has not run into it, so one from an earlier week also serves. */
function limitOf(
  hop: Hop,
  { chains }: Budgets,
  earlier: CallObservation[],
): Pick<CreepingHop, 'limitMs' | 'limitOf'> | undefined {
  const links = chains.flatMap((chain) => chain.links).filter((link) => sameHop(link, hop));
  const drawn = links.flatMap(({ limit }) => limit ?? []);
  const own = longestLimit([...hop.limits, ...drawn], 'attempt') ?? longestLimit(limitsFrom(earlier), 'attempt');
  // Latency is known for all routes together, so it is held against the most generous of their budgets.
  const outer = maxBy(links, ({ budget }) => budget?.limit.ms ?? Infinity)?.budget;
  if (outer && outer.limit.ms < (own?.ms ?? Infinity)) return { limitMs: outer.limit.ms, limitOf: outer.caller };
  return own && { limitMs: own.ms, limitOf: hop.caller };
}

/** `weeks` holds each week's calls, with the report's week last. Nearest to the limit first. */
export function creepingHops(
  budgets: Budgets,
  weeks: Pick<PeerCalls, 'caller' | 'peer' | 'normal'>[][],
  earlierObservations: CallObservation[],
): CreepingHop[] {
  const earlierOf = groupBy(earlierObservations, hopKeyOfCall);
  const byCaller = weeks.map((week) => groupBy(week, ({ caller }) => caller));
  const creeping = budgets.hops.flatMap((hop) => {
    const { caller, callee } = hop;
    const earlier = earlierOf.get(hopKey(caller, callee)) ?? [];
    const peers = new Set([...hop.peers, ...earlier.map(({ peer }) => peer)]);
    const weekly = byCaller.map((week) => {
      const calls = (week.get(caller) ?? []).filter(({ peer }) => peers.has(peer));
      const normal = mergeHistograms(calls.map((each) => each.normal));
      return timedCount(normal) >= FEWEST_CALLS ? percentile(normal, 0.99) : null;
    });
    const p99sMs = weekly.slice(weekly.lastIndexOf(null) + 1) as number[];
    const limit = limitOf(hop, budgets, earlier);
    if (!limit || p99sMs.length < 2) return [];

    const [firstMs, beforeMs, nowMs] = [p99sMs[0]!, p99sMs.at(-2)!, p99sMs.at(-1)!];
    const isNear = nowMs >= NEAR * limit.limitMs && nowMs <= PAST_LIMIT * limit.limitMs;
    if (!isNear || nowMs < FALL * beforeMs || nowMs < RISE * Math.min(firstMs, beforeMs)) return [];
    const weeklyRiseMs = nowMs >= RISE * firstMs ? (nowMs - firstMs) / (p99sMs.length - 1) : nowMs - beforeMs;
    return {
      caller,
      callee,
      ...limit,
      p99sMs,
      weeksLeft: Math.max(0, Math.ceil((limit.limitMs - nowMs) / weeklyRiseMs)),
    };
  });
  return creeping.sort((a, b) => b.p99sMs.at(-1)! / b.limitMs - a.p99sMs.at(-1)! / a.limitMs);
}
