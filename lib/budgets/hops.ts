import { groupBy, maxBy, sumBy } from '@/lib/collections';
import { mergeHistograms, percentile, timedCount, type Histogram } from '@/lib/rollups/histogram';
import type { Hop } from './budgets';
import type { BudgetEvidence, Retrying, RouteRetries } from './evidence';
import { hopKey, type HopName } from './hop-name';
import { censoredPercentile, type Latency } from './latency';
import { limitsFrom, sameLimit, type Limit } from './limits';
import { peerNames } from './peer-names';
import { exampleOf, hopKeyOfCall, MOST_EXAMPLES, type CallObservation } from './observation';

/** Fewer successful calls say nothing about normal latency. */
const FEWEST_NORMAL_CALLS = 5;

/** A hop, with what the rules need but the API leaves out. */
export interface MeasuredHop extends Hop {
  histograms: Record<'finished' | 'normal', Histogram>;
  routeRetries: RouteRetries[];
}

/** The retries of the route with the most tries, with the retried calls of all routes added up. */
export function mostRetrying(retries: readonly Retrying[]): Retrying | null {
  const most = maxBy(
    retries,
    ({ attempts, exhausted, retriedCalls }) => attempts * 2 + +exhausted + retriedCalls / 1e12,
  );
  if (!most) return null;
  const { attempts, exhausted, backoffMs, totalBackoffMs, example } = most;
  const retriedCalls = sumBy(retries, (each) => each.retriedCalls);
  return { attempts, exhausted, retriedCalls, backoffMs, totalBackoffMs, example };
}

/** Leaves out the limits of instances that had stopped before an instance with another limit started. */
function withoutReplaced(limits: Limit[], caller: string, { lifetimes }: BudgetEvidence): Limit[] {
  const lives = new Map(lifetimes.filter(({ service }) => service === caller).map((life) => [life.instance, life]));
  const replaces = (next: Limit, old: Limit) =>
    next.scope === old.scope &&
    next.operation === old.operation &&
    next.environment === old.environment &&
    !sameLimit(next.ms, old.ms) &&
    (lives.get(next.instance)?.firstMs ?? 0) > (lives.get(old.instance)?.lastMs ?? Infinity);
  return limits.filter((old) => !limits.some((next) => replaces(next, old)));
}

function clientOf(
  observations: CallObservation[],
  libraries: BudgetEvidence['libraries'],
  namesCallee: (name: string) => boolean,
): Hop['client'] {
  const product = observations.find((each) => each.product)?.product;
  if (product) return { name: product, policy: '' };
  const named = libraries.find(({ target, policy }) => namesCallee(target || policy));
  if (named) return { name: named.library, policy: named.policy };
  // A service that uses a library for one callee has it at hand for the others.
  return libraries[0] ? { name: libraries[0].library, policy: '' } : null;
}

function normalLatency(calls: Histogram): Hop['normal'] {
  if (timedCount(calls) < FEWEST_NORMAL_CALLS) return null;
  return { p50Ms: percentile(calls, 0.5)!, p95Ms: percentile(calls, 0.95)!, p99Ms: percentile(calls, 0.99)! };
}

export function measureHops(evidence: BudgetEvidence): MeasuredHop[] {
  const observedLinks = evidence.observations.map(({ path, peer }) => ({
    caller: path.at(-2)!,
    callee: path.at(-1)!,
    peer,
  }));
  const known = peerNames(evidence.links);
  const seen = peerNames(observedLinks.map((link) => ({ ...link, relation: 'calls' })));
  const keyAt = (caller: string, peer: string) => hopKey(caller, known(caller, peer) ?? seen(caller, peer) ?? peer);

  const observations = groupBy(evidence.observations, hopKeyOfCall);
  const peers = groupBy(
    evidence.peers.filter(({ peer }) => peer),
    ({ caller, peer }) => keyAt(caller, peer),
  );
  const retries = groupBy(evidence.retries, ({ caller, callee, peer }) =>
    callee === peer ? keyAt(caller, peer) : hopKey(caller, callee),
  );
  const reportedLimits = groupBy(evidence.reportedLimits, ({ caller, target }) => keyAt(caller, target));

  function measure(key: string, { caller, callee }: HopName): MeasuredHop {
    const own = observations.get(key) ?? [];
    const calls = peers.get(key) ?? [];
    const finished = mergeHistograms(calls.map((peer) => peer.finished));
    const cutShort = mergeHistograms(calls.map((peer) => peer.cutShort));
    const normal = mergeHistograms(calls.map((peer) => peer.normal));
    const names = [...new Set([...calls, ...own].map(({ peer }) => peer))].filter(Boolean).sort();
    const guards = (name: string) => name === callee || names.includes(name);

    const made = own.filter(({ kind }) => kind === 'call').sort((a, b) => b.ms - a.ms);
    const limits = withoutReplaced(limitsFrom([...own, ...(reportedLimits.get(key) ?? [])]), caller, evidence);
    function tail(share: number): Latency | null {
      const latency = censoredPercentile(finished, cutShort, share);
      const reached = latency?.atLeast && limits.find(({ ms }) => sameLimit(ms, latency.ms));
      return reached ? { ms: reached.ms, atLeast: true } : latency;
    }
    return {
      caller,
      callee,
      peers: names,
      byGateway: own.some(({ byGateway }) => byGateway),
      calls: Math.round(sumBy(calls, (peer) => peer.calls)),
      cutShort: Math.round(timedCount(cutShort)),
      mostFailuresInAMinute: Math.max(0, ...calls.map((peer) => peer.mostFailuresInAMinute)),
      p99: tail(0.99),
      p999: tail(0.999),
      normal: normalLatency(normal),
      longestMs: percentile(finished, 1),
      slowest: made.slice(0, MOST_EXAMPLES).map(exampleOf),
      limits,
      inheritsDeadline: own.some(({ kind }) => kind === 'inherited'),
      retrying: mostRetrying(retries.get(key) ?? []),
      breakerSeen: evidence.breakers.some(({ service, name, target }) => service === caller && guards(target || name)),
      client: clientOf(
        own,
        evidence.libraries.filter(({ service }) => service === caller),
        guards,
      ),
      histograms: { finished, normal },
      routeRetries: retries.get(key) ?? [],
    };
  }

  return [...new Set([...observations.keys(), ...peers.keys(), ...reportedLimits.keys()])]
    .sort()
    .map((key) => {
      const [caller, callee] = JSON.parse(key) as [string, string];
      return measure(key, { caller, callee });
    })
    .filter(({ calls, slowest, limits }) => calls || slowest.length || limits.length);
}
