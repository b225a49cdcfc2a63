import type { TimeRange } from '@/lib/time-range';
import {
  buildTimeline,
  clipTimeline,
  isFlapping,
  type BreakerObservation,
  type Timeline,
  timeOpenMs,
} from './breaker-timeline';
import type { BreakerState } from './event';

export type KnownState = BreakerState | 'unknown';

export interface BreakerInstance extends Timeline {
  instance: string;
  /** At the end of the range, or now if that is earlier. */
  state: KnownState;
}

export interface BreakerName {
  service: string;
  name: string;
  library: string;
  /** The dependency that it guards; empty if unknown. */
  target: string;
}

/** `breaker stock`, or only `breaker`: some libraries give theirs no name. */
export const namedBreaker = (name?: string): string => (name ? `breaker ${name}` : 'breaker');

export interface Breaker extends BreakerName {
  /** The worst state among the instances that still report. */
  state: KnownState;
  /** How long it was open on at least one instance. */
  openMs: number;
  /** How often it opened, on all instances together. Failed half-open trials do not count. */
  trips: number;
  flapping: boolean;
  rejected: number;
  instances: BreakerInstance[];
}

const WORST_FIRST: KnownState[] = ['open', 'half-open', 'closed', 'unknown'];

/** Sums up one breaker over a range, from the observations of each of its instances. */
export function describeBreaker(
  identity: BreakerName & { rejected: number },
  observationsByInstance: Map<string, BreakerObservation[]>,
  range: TimeRange,
  nowMs: number,
): Breaker {
  const endMs = Math.min(range.toMs, nowMs);
  const instances = [...observationsByInstance]
    .map(([instance, observations]): BreakerInstance => {
      const timeline = buildTimeline(observations);
      const last = timeline.periods.at(-1);
      return {
        instance,
        state: last && last.toMs >= endMs ? last.state : 'unknown',
        ...clipTimeline(timeline, range, nowMs),
      };
    })
    .filter(({ transitions, periods }) => transitions.length || periods.length)
    .sort((a, b) => a.instance.localeCompare(b.instance, 'en', { numeric: true }));

  return {
    ...identity,
    state: WORST_FIRST.find((worst) => instances.some(({ state }) => state === worst)) ?? 'unknown',
    openMs: timeOpenMs(instances.flatMap(({ periods }) => periods)),
    trips: instances.flatMap(({ transitions }) => transitions).filter(({ tripped }) => tripped).length,
    flapping: instances.some(({ transitions }) => isFlapping(transitions)),
    instances,
  };
}

export const mostTroubledFirst = (a: Breaker, b: Breaker): number =>
  Number(b.state === 'open') - Number(a.state === 'open') ||
  b.openMs - a.openMs ||
  b.rejected - a.rejected ||
  `${a.service} ${a.name}`.localeCompare(`${b.service} ${b.name}`);

/** Every transition of these breakers, oldest first. */
export const transitionsOf = (breakers: readonly Breaker[]) =>
  breakers
    .flatMap(({ service, name, library, target, instances }) =>
      instances.flatMap(({ instance, transitions }) =>
        transitions.map((transition) => ({ service, name, library, target, instance, ...transition })),
      ),
    )
    .sort((a, b) => a.timeMs - b.timeMs);

export type BreakerTransition = ReturnType<typeof transitionsOf>[number];

/** One opening of a breaker, with the requests whose failures led to it, the last one first. */
export type BreakerTrip = BreakerTransition & { traces: { traceId: string; spanId: string }[] };
