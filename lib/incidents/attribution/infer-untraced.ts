import { compoundKey, groupBy, totalsBy } from '../../collections';
import { timedCount } from '../../rollups/histogram';
import { MINUTE_MS, type TimeRange } from '../../time-range';
import { FEWEST_TIMEOUTS } from '../detect';
import type { Fleet } from '../fleet';
import { endsAtSilentCallee, isTraced, isUnfinished, seenOf, type CulpritHop, type TimeoutGroup } from '../input';
import type { Assignment } from './assignment';
import { areTracesMissing, tracedShare } from './odd-addresses';

/** How far from an untraced timeout the traced ones may be, nearest first. */
const REACHES_MS = [0, 1, 2, 4, 8, 15].map((minutes) => minutes * MINUTE_MS);
/** Timeouts on the far side of a longer calm have a cause of their own. Where they are frequent, one minute is a calm. */
const LONGEST_CALM_MS = 2 * MINUTE_MS;
/** Enough traces to share by. Fewer will do if they all agree, or if there are no more. */
const GOOD_SAMPLE = 20;
/** A culprit with fewer traces than this, and less than this share of them, is a stray. It gets only its own. */
const STRAY = { traces: 3, share: 0.25 };
const UNLIKELY = 0.1;

type Share = CulpritHop & { share: number };
type IsOdd = (group: TimeoutGroup) => boolean;

/** A verdict names the address that was called. The culprit is the service behind it. */
function hopOf(group: TimeoutGroup, fleet: Fleet): CulpritHop {
  const { caller, cause, operation } = group;
  const route = caller === group.entry ? group.route : undefined;
  return { service: fleet.serviceOf(caller, group.service, route), caller, cause, operation };
}

function withoutStrays(traced: TimeoutGroup[], timeMs: number): TimeoutGroup[] {
  const isNear = (group: TimeoutGroup) => Math.abs(group.timeMs - timeMs) <= MINUTE_MS;
  const [all, near] = [seenOf(traced), seenOf(traced.filter(isNear))];
  // A fault that has just begun has few traces, but they are most of the latest ones.
  const leadsNearby = (seen: number) => seen > 1 && seen > near / 2;
  return [...groupBy(traced, ({ service }) => service).values()]
    .filter(
      (own) => seenOf(own) >= Math.min(STRAY.traces, STRAY.share * all) || leadsNearby(seenOf(own.filter(isNear))),
    )
    .flat();
}

/** Whether the culprit has changed: chance cannot explain that the nearer traces lack the culprit of the further ones. */
function hasChanged(nearer: TimeoutGroup[], further: TimeoutGroup[]): boolean {
  const [main] = totalsBy(
    further,
    ({ service }) => service,
    ({ seen }) => seen,
  );
  if (!main || nearer.some(({ service }) => service === main.key)) return false;
  const shareOfOthers = 1 - (main.total + 1) / (seenOf(further) + 2);
  return seenOf(nearer) > 1 && shareOfOthers ** seenOf(nearer) < UNLIKELY;
}

function nearest(traced: TimeoutGroup[], timeMs: number): TimeoutGroup[] {
  let sample: TimeoutGroup[] = [];
  let reachedMs = -1;
  for (const reachMs of REACHES_MS) {
    const distanceOf = (group: TimeoutGroup) => Math.abs(group.timeMs - timeMs);
    const further = traced.filter((group) => distanceOf(group) > reachedMs && distanceOf(group) <= reachMs);
    if (hasChanged(sample, further)) break;
    [sample, reachedMs] = [[...sample, ...further], reachMs];
    const agrees = sample.every(({ service }) => service === sample[0]!.service);
    if (seenOf(sample) >= (agrees ? FEWEST_TIMEOUTS : GOOD_SAMPLE)) break;
  }
  return sample;
}

function sharesOf(sample: TimeoutGroup[], fleet: Fleet): Share[] {
  const all = seenOf(sample);
  const seen = (group: TimeoutGroup) => group.seen;
  return totalsBy(sample, ({ caller, service, cause }) => compoundKey(caller, service, cause), seen).map(
    ({ total, items }) => {
      const [typical] = totalsBy(items, ({ operation }) => operation, seen);
      return { ...hopOf(typical!.items[0], fleet), share: total / all };
    },
  );
}

/** The minutes around `timeMs` in which timeouts went on without a long calm. */
function runAround(timeMs: number, timeoutsAt: (timeMs: number) => number): TimeRange {
  const longestCalmMs = (lastMs: number) =>
    Math.max(timeoutsAt(timeMs), timeoutsAt(lastMs)) >= 2 * FEWEST_TIMEOUTS ? 0 : LONGEST_CALM_MS;
  function edge(stepMs: number): number {
    let lastMs = timeMs;
    for (let atMs = timeMs; Math.abs(atMs - timeMs) <= REACHES_MS.at(-1)!; atMs += stepMs) {
      if (timeoutsAt(atMs)) lastMs = atMs;
      else if (Math.abs(atMs - lastMs) > longestCalmMs(lastMs)) break;
    }
    return lastMs;
  }
  return { fromMs: edge(-MINUTE_MS), toMs: edge(MINUTE_MS) + MINUTE_MS };
}

function inMinutes(byMinute: Map<number, TimeoutGroup[]>, { fromMs, toMs }: TimeRange): TimeoutGroup[] {
  const minutes = Array.from({ length: (toMs - fromMs) / MINUTE_MS }, (_, i) => fromMs + i * MINUTE_MS);
  return minutes.flatMap((timeMs) => byMinute.get(timeMs) ?? []);
}

/** A stray trace or two among many timeouts is no sample of them, where healthy requests are traced far more often. */
function areTooFew(traced: number, timeouts: number, run: TimeRange, entry: string, upstream: string, fleet: Fleet) {
  if (traced >= STRAY.traces || !upstream) return false;
  const calls = timedCount(fleet.durations(run, entry, upstream));
  const usualShare = calls && Math.min(1, timedCount(fleet.durations(run, upstream)) / calls);
  return areTracesMissing(timeouts / (traced + 1), usualShare);
}

/** Shares out the untraced timeouts of one upstream as the traced ones fell. */
function inferForUpstream(upstream: string, untraced: TimeoutGroup[], traced: TimeoutGroup[], fleet: Fleet) {
  const shares = new Map<TimeoutGroup, Share[]>();
  const [untracedAt, tracedAt] = [untraced, traced].map((groups) => groupBy(groups, ({ timeMs }) => timeMs));
  for (const [timeMs, groups] of traced.length ? untracedAt! : []) {
    const run = runAround(timeMs, (atMs) => seenOf(untracedAt!.get(atMs) ?? []) + seenOf(tracedAt!.get(atMs) ?? []));
    const [untracedInRun, tracedInRun] = [
      inMinutes(untracedAt!, run),
      withoutStrays(inMinutes(tracedAt!, run), timeMs),
    ];
    if (!tracedInRun.length) continue;
    if (areTooFew(seenOf(tracedInRun), seenOf(untracedInRun), run, groups[0]!.entry, upstream, fleet)) continue;

    for (const alike of groupBy(groups, ({ route, phase }) => compoundKey(route, phase)).values()) {
      const { route, phase } = alike[0]!;
      const isOnRoute = (group: TimeoutGroup) => group.route === route;
      const onRoute = tracedInRun.filter(isOnRoute);
      const inPhase = onRoute.filter((group) => group.phase === phase);
      // The upstream's other routes stand in, unless this route is known to be different.
      const mayUseOtherRoutes = () =>
        upstream &&
        !areTracesMissing(
          seenOf(untracedInRun.filter(isOnRoute)),
          tracedShare([...untracedInRun, ...tracedInRun].filter((group) => !isOnRoute(group))),
        );
      const sample = inPhase.length ? inPhase : onRoute.length || !mayUseOtherRoutes() ? onRoute : tracedInRun;
      if (!sample.length) continue;
      const found = sharesOf(nearest(sample, timeMs), fleet);
      for (const group of alike) shares.set(group, found);
    }
  }
  return shares;
}

/**
 * A verdict from a log line alone stops at the gateway's upstream. Among the timeouts of the same upstream, route,
 * phase and time, the traced ones are a sample of them all, so the untraced ones are shared out as those fell.
 */
export function inferUntraced(timeouts: readonly TimeoutGroup[], fleet: Fleet, isOdd: IsOdd): Assignment[] {
  const upstreamOf = (group: TimeoutGroup) => hopOf(group, fleet).service;
  const classOf = (group: TimeoutGroup) => compoundKey(group.entry, Number(isOdd(group)));
  const traced = groupBy(timeouts.filter(isTraced), classOf);
  const untraced = groupBy(timeouts.filter(isUnfinished), (group) => compoundKey(classOf(group), upstreamOf(group)));

  const shares = new Map<TimeoutGroup, Share[]>();
  for (const groups of untraced.values()) {
    const upstream = upstreamOf(groups[0]!);
    const wentThroughIt = (group: TimeoutGroup) =>
      !upstream ||
      fleet.reaches(upstream, group.caller) ||
      // A traced gateway's own call to this upstream says no more than the log does.
      (group.service === upstream && !endsAtSilentCallee(group));
    const candidates = (traced.get(classOf(groups[0]!)) ?? []).filter(wentThroughIt);
    for (const [group, found] of inferForUpstream(upstream, groups, candidates, fleet)) shares.set(group, found);
  }
  return timeouts.flatMap(
    (group) =>
      shares.get(group)?.map((share) => assign(group, share, share.share, true)) ??
      assign(group, hopOf(group, fleet), 1, false),
  );
}

/** Spelled out: a day has tens of thousands, and a spread that gains fields takes many times the memory. */
function assign(group: TimeoutGroup, hop: CulpritHop, share: number, inferred: boolean): Assignment {
  const { service, caller, cause, operation } = hop;
  return { service, caller, cause, operation, group, share, inferred, queuedAt: '' };
}
