import { groupBy } from '@/lib/collections';
import type { Place, Profile } from './profile';
import { ascending, cappedMean, chanceOfTop, rankShift, sum } from './statistics';

/** Strict, since every operation of every service is tested. */
const SIGNIFICANT_SHIFT = 3.3;
const SIGNIFICANT_CHANCE = 1e-3;
const MIN_ADDED_MS = 1;
const MIN_GROWTH = 1.2;
/** Even a span off the critical path counts a little: with wrong clocks, the path may be wrong. */
const MIN_AWAITED = 0.05;

/** One place that takes longer than it did. */
export interface Slowdown {
  place: Place;
  /** Typical time of one call; for a call that is repeated more often, of all its repeats. */
  baselineMs: number;
  incidentMs: number;
  /** Averaged over all of the incident's requests. */
  addedMs: number;
  /** Too few calls to be sure, though each was far slower than any before. */
  tentative: boolean;
}

function slowerCalls(before: number[], after: number[]): Omit<Slowdown, 'place' | 'addedMs'> | undefined {
  const beyond = (factor: number, marginMs: number) =>
    after.filter((ms) => ms > factor * before.at(-1)! + marginMs).length;
  // A fault on one instance, or an intermittent one, moves only the tail.
  const tailGrew = chanceOfTop(beyond(1.5, MIN_ADDED_MS), before.length, after.length) < SIGNIFICANT_CHANCE;
  const certain = tailGrew || rankShift(before, after) >= SIGNIFICANT_SHIFT;
  if (!certain && beyond(3, 20) < after.length / 2) return undefined;
  const trimmed = tailGrew ? 0 : 0.1;
  return { baselineMs: cappedMean(before, trimmed), incidentMs: cappedMean(after, trimmed), tentative: !certain };
}

const countUnder = (place: Place, { spanCounts }: Profile) =>
  sum([...place.parents].map((parent) => spanCounts.get(parent) ?? 0));

/** How many times more often the place occurs under its parent: an N+1 loop, or Infinity for a new call. Else 1. */
function growthInCalls(old: Place | undefined, place: Place, baseline: Profile, incident: Profile): number {
  if (!old) {
    const isHabit = place.repeats.length >= Math.max(5, countUnder(place, incident) / 2);
    return isHabit && countUnder(place, baseline) >= 10 ? Infinity : 1;
  }
  const [before, after] = [ascending(old.repeats), ascending(place.repeats)];
  const growth = cappedMean(after, 0.1) / cappedMean(before, 0.1);
  return growth >= 2 && rankShift(before, after) >= SIGNIFICANT_SHIFT ? growth : 1;
}

/** Every place whose time grew by more than chance. */
export function findSlowdowns(baseline: Profile, incident: Profile): Slowdown[] {
  const transits = [...baseline.places.values()].filter(({ kind }) => kind === 'transit');
  const transitsTo = groupBy(transits, ({ service }) => service);
  const slowdowns: Slowdown[] = [];

  for (const [key, place] of incident.places) {
    const old = baseline.places.get(key);
    // The way to a service costs much the same whatever the operation, so a rare one borrows a baseline.
    const borrows = place.kind === 'transit' && (old?.samplesMs.length ?? 0) < 3;
    const before = borrows
      ? (transitsTo.get(place.service) ?? transits).flatMap(({ samplesMs }) => samplesMs)
      : (old?.samplesMs ?? []);
    const after = ascending(place.samplesMs);
    const slower = before.length ? slowerCalls(ascending(before), after) : undefined;
    const growth = growthInCalls(old, place, baseline, incident);
    if (!slower && growth === 1) continue;

    const usualMs = cappedMean(after, 0.1);
    const repeats = growth > 1 ? after.length / place.repeats.length : 1;
    const incidentMs = (slower?.incidentMs ?? usualMs) * repeats;
    const baselineMs = ((slower?.baselineMs ?? usualMs) * repeats) / growth;
    if (incidentMs - baselineMs < MIN_ADDED_MS || incidentMs < MIN_GROWTH * baselineMs) continue;
    const awaited = Math.max(MIN_AWAITED, place.awaitedMs / sum(after));
    const addedMs = ((incidentMs - baselineMs) * awaited * after.length) / repeats / incident.traces;
    slowdowns.push({ place, baselineMs, incidentMs, addedMs, tentative: growth === 1 && !!slower?.tentative });
  }
  return slowdowns;
}
