import { groupBy, maxBy } from '@/lib/collections';
import { ROUND, roundness } from '@/lib/diagnosis/culprit/roundness';
import { exampleOf, MOST_EXAMPLES, type CallObservation, type Example, type LimitScope } from './observation';

const STEPS_MS = [10_000, 5000, 1000, 500, 250, 100, 50, 10, 5, 1];
/** When this many calls are cut off at the same length, a timer did it, even if the length is not round. */
const REPEATED_CUTS = 3;
/** How much evidence there is for a setting, on the scale of `roundness`. */
const LIKELY = 4 * ROUND;
const CERTAIN = 20 * ROUND;
/** Two limits within this share of each other are one setting, measured twice. */
const SAME_LIMIT_TOLERANCE = 0.05;
/** How late a timer fires in a process that is not overloaded. */
const TIMER_DELAY_MS = 15;
/** gRPC sends what is left of a deadline as the call leaves: 999.6 ms for 1 s. */
const DECLARED_SHORTFALL = 1.005;

export interface Limit {
  ms: number;
  scope: LimitScope;
  /** `observed`: calls get cut off there. `declared`: by an attribute or a timeout event. The rest: by `policies`. */
  source: 'observed' | 'declared' | 'config' | 'default';
  /** Empty where it is not known. */
  operation: string;
  instance: string;
  environment: string;
  examples: Example[];
}

export type LimitObservation = Pick<
  CallObservation,
  'kind' | 'ms' | 'scope' | 'timeMs' | 'operation' | 'instance' | 'environment' | 'traceId' | 'spanId'
>;

export const sameLimit = (aMs: number, bMs: number): boolean =>
  Math.abs(aMs - bMs) <= SAME_LIMIT_TOLERANCE * Math.max(aMs, bMs);

/** The roundest number from `lowMs` to `highMs`. */
function roundest(lowMs: number, highMs: number): number | undefined {
  return STEPS_MS.map((step) => Math.floor(highMs / step) * step).find((ms) => ms > 0 && ms >= lowMs);
}

/** The setting behind a cut: timers fire a little late, and may start a moment before their span does. */
function timerSettingOf(cutMs: number): number {
  const mostLateMs = Math.min(TIMER_DELAY_MS, cutMs / 20) + cutMs / 100;
  const mostEarlyMs = 2 + cutMs / 500;
  return roundest(cutMs - mostLateMs, cutMs + mostEarlyMs) ?? cutMs;
}

/** One timer can explain both cuts, if it fired late for the longer one. */
const couldShareTimer = (shorterMs: number, longerMs: number): boolean => longerMs <= TIMER_DELAY_MS + 1.06 * shorterMs;

/** The cuts are closer together than chance would put them. */
const nearlyIdentical = (shorterMs: number, longerMs: number): boolean => longerMs <= 3 + 1.005 * shorterMs;

/** How much evidence these observations give for one setting. */
const supportOf = (observations: LimitObservation[]): number =>
  observations.reduce(
    (sum, { kind, ms }) => sum + (kind === 'cut' ? Math.min(CERTAIN, 1 + roundness(ms * 1000)) : CERTAIN),
    0,
  );

function clustersOf(cuts: LimitObservation[]): LimitObservation[][] {
  const clusters: LimitObservation[][] = [];
  for (const cut of cuts.toSorted((a, b) => a.ms - b.ms)) {
    const last = clusters.at(-1);
    if (last && couldShareTimer(last[0]!.ms, cut.ms)) last.push(cut);
    else clusters.push([cut]);
  }
  return clusters;
}

/**
 * Calls that share a deadline are cut at scattered lengths, and so are those of a process too busy to run its timers.
 * Some of those look round by chance, so a second setting needs more support than the first.
 */
function observedSettings(cuts: LimitObservation[]): [LimitObservation, number][] {
  const clusters = clustersOf(cuts);
  const best = maxBy(clusters, supportOf);
  const isTight = (cluster: LimitObservation[]) =>
    cluster.some(({ ms }, i) => nearlyIdentical(ms, cluster[i + REPEATED_CUTS - 1]?.ms ?? Infinity));
  return clusters
    .filter((cluster) => isTight(cluster) || supportOf(cluster) >= (cluster === best ? LIKELY : CERTAIN))
    .flatMap((cluster) => {
      const ms = timerSettingOf(maxBy(cluster, (cut) => roundness(cut.ms * 1000))!.ms);
      return cluster.map((cut): [LimitObservation, number] => [cut, ms]);
    });
}

/** Takes observations grouped by setting. Picks the group with most evidence, unless a newer one clearly replaced it. */
function currentSetting(groups: LimitObservation[][]): LimitObservation[] {
  const lastMs = (group: LimitObservation[]) => maxBy(group, ({ timeMs }) => timeMs)!.timeMs;
  const best = maxBy(groups, supportOf)!;
  const newest = maxBy(groups, lastMs)!;
  const since = newest.filter(({ timeMs }) => timeMs > lastMs(best));
  const tookOver =
    since.some(({ kind }) => kind === 'declared') ||
    (since.length >= REPEATED_CUTS && supportOf(since) >= REPEATED_CUTS * LIKELY);
  return tookOver ? newest : best;
}

/** One hop's limits: one for each operation, instance and scope. */
export function limitsFrom(observations: readonly LimitObservation[]): Limit[] {
  const settings = new Map<LimitObservation, number>();
  const cuts = observations.filter(({ kind }) => kind === 'cut');
  for (const ofScope of groupBy(cuts, ({ scope }) => scope).values())
    for (const [cut, ms] of observedSettings(ofScope)) settings.set(cut, ms);
  for (const observation of observations)
    if (observation.kind === 'declared')
      settings.set(observation, roundest(observation.ms, observation.ms * DECLARED_SHORTFALL) ?? observation.ms);

  const placeOf = (observation: LimitObservation) =>
    JSON.stringify([observation.operation, observation.instance, observation.environment, observation.scope]);
  return [...groupBy(settings.keys(), placeOf).values()].map((here) => {
    const agreeing = currentSetting([...groupBy(here, (observation) => settings.get(observation)).values()]);
    const { scope, operation, instance, environment } = agreeing[0]!;
    const traced = agreeing.filter(({ traceId }) => traceId).sort((a, b) => b.timeMs - a.timeMs);
    return {
      ms: settings.get(agreeing[0]!)!,
      scope,
      operation,
      instance,
      environment,
      source: agreeing.some(({ kind }) => kind === 'declared') ? 'declared' : 'observed',
      examples: traced.slice(0, MOST_EXAMPLES).map(exampleOf),
    };
  });
}

/** The longest limit of one scope, since that one overruns a budget first. Of equals, the one with most examples. */
export const longestLimit = (limits: readonly Limit[], scope: LimitScope): Limit | undefined =>
  maxBy(
    limits.filter((limit) => limit.scope === scope),
    ({ ms, examples }) => ms + examples.length / 1e6,
  );
