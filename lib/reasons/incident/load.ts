import { groupBy, sumBy } from '../../collections';
import type { Diagnosis } from '../../diagnosis/diagnosis';
import { calleeOf, isCall } from '../../diagnosis/tree/node';
import { MINUTE_MS, type TimeRange } from '../../time-range';
import { meanOf, smallestOf } from '../statistics';
import type { Fault, Periods, ReasonInput, TrafficCount } from './input';

/** The requests from outside that lead to the culprit, each second. NaN where nothing was counted. */
export interface Load {
  before: number;
  /** A minute before the first timeout, when all was still well. */
  lastHealthy: number;
  onset: number;
  during: number;
  /** How many requests `during` rests on. */
  requests: number;
  /** Counted by a gateway's log. Counts of spans can mislead, because a sampler may keep more of the slow ones. */
  isLogged: boolean;
  /** The route that added most. */
  risingRoute: string;
  /** Next to none of the usual load came by that route. */
  isRouteNew: boolean;
  counts: TrafficCount[];
}

/** Of all the added requests. */
const RISING_ROUTE_SHARE = 0.8;
const NEW_ROUTE_SHARE = 0.05;
/** A surge is this many times the usual load, and this many standard deviations of a count of random arrivals above it. */
const SURGE = { rise: 1.5, deviations: 4 };

const overlapMs = (a: TimeRange, b: TimeRange) => Math.max(0, Math.min(a.toMs, b.toMs) - Math.max(a.fromMs, b.fromMs));

const requestsIn = (counts: TrafficCount[], range: TimeRange): number =>
  sumBy(counts, (count) => (count.requests * overlapMs(count, range)) / (count.toMs - count.fromMs));

export function loadOf(
  fault: Fault,
  periods: Periods,
  { sample, traffic }: ReasonInput,
  isCulprit: (name: string) => boolean,
): Load {
  const reachesCulprit = ({ tree }: Diagnosis) =>
    tree.nodes.some((node) => isCulprit(isCall(node) ? calleeOf(node) : node.span.service));
  const traced = sample.filter(({ tree }) => tree.nodes.some(({ span }) => span.origin !== 'log'));
  const tracesByRoute = groupBy(traced, ({ verdict }) => verdict.request.route);
  const shares = new Map([...tracesByRoute].map(([route, own]) => [route, meanOf(own, (one) => +reachesCulprit(one))]));
  const shareOfRoute = (route: string) => (fault.routes.includes(route) ? 1 : (shares.get(route) ?? 0));

  const isLogged = traffic.some((count) => count.isLogged);
  const counted = traffic.filter((count) => count.isLogged === isLogged);
  const counts = counted
    .map((count) => ({ ...count, requests: count.requests * shareOfRoute(count.route) }))
    .filter(({ requests }) => requests > 0);
  // The data may begin in the middle of its first count, so that count is not used.
  const knownFromMs = smallestOf(counted, ({ toMs }) => toMs);
  const rateIn = ({ fromMs, toMs }: TimeRange, some = counts): number => {
    const known = { fromMs: Math.max(fromMs, knownFromMs), toMs };
    return known.toMs > known.fromMs ? requestsIn(some, known) / ((known.toMs - known.fromMs) / 1000) : NaN;
  };
  const added = [...groupBy(counts, ({ route }) => route)]
    .map(([route, own]) => ({
      route,
      usual: rateIn(periods.before, own),
      rate: rateIn(periods.during, own) - rateIn(periods.before, own),
    }))
    .sort((a, b) => b.rate - a.rate);
  const rising = added.find(
    ({ rate }) => rate >= RISING_ROUTE_SHARE * sumBy(added, (route) => Math.max(0, route.rate)),
  );
  const { fromMs: startMs } = periods.during;

  return {
    before: rateIn(periods.before),
    lastHealthy: rateIn({ fromMs: startMs - 2 * MINUTE_MS, toMs: startMs - MINUTE_MS }),
    onset: rateIn(periods.onset),
    during: rateIn(periods.during),
    requests: requestsIn(counts, periods.during),
    isLogged,
    risingRoute: rising?.route ?? '',
    isRouteNew: Boolean(rising && rising.usual < NEW_ROUTE_SHARE * rateIn(periods.before)),
    counts,
  };
}

export function hasSurged({ before, during, requests }: Load): boolean {
  const expected = (requests * before) / during;
  return during >= SURGE.rise * before && requests - expected >= SURGE.deviations * Math.sqrt(expected);
}
