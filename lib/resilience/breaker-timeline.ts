import { HOUR_MS, MINUTE_MS, type TimeRange } from '@/lib/time-range';
import type { BreakerState } from './event';
import { type CountedTransitions, orderTransitions } from './transition-order';

/** A state is believed for this long after the last sign of it. Then it is unknown. */
export const SILENCE_MS = 5 * MINUTE_MS;
/** A closed breaker that reports only its transitions has nothing to say. */
const QUIET_CLOSED_MS = HOUR_MS;
/** Two reports this close together may be of one moment, in either order. */
const SAME_MOMENT_MS = 1000;
export const FLAPPING = { trips: 3, withinMs: 10 * MINUTE_MS };

export interface Transition {
  timeMs: number;
  state: BreakerState;
  /** It opened after being closed or unknown, not after a failed trial. */
  tripped: boolean;
  /** The request that set it off; empty if none is known. */
  traceId: string;
  spanId: string;
  trigger: string;
}

/** Something heard of one breaker on one instance, from `timeMs` on until `untilMs`. */
export type Sign = { timeMs: number; untilMs: number } & (
  | ({ type: 'transition' } & Omit<Transition, 'tripped'>)
  | { type: 'gauge'; state: BreakerState }
  | { type: 'counters'; sinceMs: number; counts: CountedTransitions }
  | { type: 'alive' }
);

export interface Stretch extends TimeRange {
  state: BreakerState;
}

export interface Timeline {
  transitions: Transition[];
  /** In order. The state is unknown in the gaps. */
  stretches: Stretch[];
}

const NO_CAUSE = { traceId: '', spanId: '', trigger: '' };

/** Replays signs in order of time, whatever order they came in. A change told by several sources is one transition. */
export function buildTimeline(signs: readonly Sign[]): Timeline {
  const transitions: Transition[] = [];
  const stretches: Stretch[] = [];
  let lastAnnouncedMs = -Infinity;

  function hold(state: BreakerState, fromMs: number, toMs: number): void {
    const last = stretches.at(-1);
    if (last?.state === state && last.toMs >= fromMs) return void (last.toMs = toMs);
    if (last) last.toMs = Math.min(last.toMs, fromMs);
    stretches.push({ state, fromMs, toMs });
  }

  function enter(state: BreakerState, timeMs: number, cause = NO_CAUSE): void {
    const last = stretches.at(-1);
    const afterTrial = last?.state === 'half-open' && last.toMs >= timeMs;
    transitions.push({ timeMs, state, tripped: state === 'open' && !afterTrial, ...cause });
    hold(state, timeMs, timeMs + (state === 'closed' ? QUIET_CLOSED_MS : SILENCE_MS));
  }

  function observe(state: BreakerState, { timeMs, untilMs }: Sign): void {
    if (state !== (stretches.at(-1)?.state ?? 'closed')) {
      if (untilMs - lastAnnouncedMs < SAME_MOMENT_MS) return;
      enter(state, timeMs);
    }
    hold(state, timeMs, untilMs + SILENCE_MS);
  }

  for (const sign of signs.toSorted(
    (a, b) => a.timeMs - b.timeMs || +(b.type === 'transition') - +(a.type === 'transition'),
  )) {
    const current = stretches.at(-1);
    if (sign.type === 'transition') {
      const { state, timeMs, traceId, spanId, trigger } = sign;
      const last = transitions.at(-1);
      const repeats = last?.state === state && timeMs - last.timeMs < SAME_MOMENT_MS;
      if (!repeats) enter(state, timeMs, { traceId, spanId, trigger });
      else if (!last.traceId) Object.assign(last, { traceId, spanId, trigger: trigger || last.trigger });
      lastAnnouncedMs = timeMs;
    } else if (sign.type === 'gauge') {
      observe(sign.state, sign);
    } else if (sign.type === 'counters') {
      const states = orderTransitions(sign.counts, stretches.findLast(({ fromMs }) => fromMs <= sign.sinceMs)?.state);
      const final = states.at(-1);
      // Logs of the same interval have the exact times. The counters then add only what a log filter hid.
      if (lastAnnouncedMs < sign.sinceMs) for (const state of states) enter(state, sign.timeMs);
      else if (final && final !== current?.state && lastAnnouncedMs < sign.timeMs) enter(final, sign.timeMs);
    } else if (current && (current.state !== 'closed' || current.toMs >= sign.timeMs)) {
      hold(current.state, sign.timeMs, Math.max(current.toMs, sign.untilMs + SILENCE_MS));
    }
  }
  return { transitions, stretches };
}

export function clipTimeline(
  { transitions, stretches }: Timeline,
  { fromMs, toMs }: TimeRange,
  nowMs: number,
): Timeline {
  return {
    transitions: transitions.filter(({ timeMs }) => timeMs >= fromMs && timeMs < toMs),
    stretches: stretches
      .map(({ state, ...own }) => ({
        state,
        fromMs: Math.max(own.fromMs, fromMs),
        toMs: Math.min(own.toMs, toMs, nowMs),
      }))
      .filter((stretch) => stretch.toMs > stretch.fromMs),
  };
}

/** How long at least one of the stretches was open. */
export function timeOpenMs(stretches: readonly Stretch[]): number {
  let total = 0;
  let coveredToMs = -Infinity;
  for (const { state, fromMs, toMs } of stretches.toSorted((a, b) => a.fromMs - b.fromMs)) {
    if (state !== 'open' || toMs <= coveredToMs) continue;
    total += toMs - Math.max(fromMs, coveredToMs);
    coveredToMs = toMs;
  }
  return total;
}

export function isFlapping(transitions: readonly Transition[]): boolean {
  const trips = transitions.filter(({ tripped }) => tripped);
  return trips.some(
    ({ timeMs }, i) => timeMs - (trips[i - FLAPPING.trips + 1]?.timeMs ?? -Infinity) <= FLAPPING.withinMs,
  );
}
