import type { BreakerState } from './event';

export type CountedTransitions = Record<BreakerState, number>;

const MAX_TRANSITIONS = 300;

/**
 * Counters say how often each state was entered between two exports, but not in what order. This finds an order that
 * a breaker can follow (closed, open, half-open, then closed or open again), which also gives the state it ended in.
 */
export function orderTransitions(counts: CountedTransitions, before: BreakerState = 'closed'): BreakerState[] {
  const left = { ...counts };
  const order: BreakerState[] = [];
  let state = before;
  for (;;) {
    // Each closing needs a trial of its own, so it waits until the trials that are left would not be enough.
    const afterTrial: BreakerState[] = left.closed > left['half-open'] ? ['closed', 'open'] : ['open', 'closed'];
    const likely: Record<BreakerState, BreakerState[]> = {
      closed: left.open >= left['half-open'] ? ['open', 'half-open', 'closed'] : ['half-open', 'open', 'closed'],
      open: ['half-open', 'closed', 'open'],
      'half-open': [...afterTrial, 'half-open'],
    };
    const next: BreakerState | undefined = likely[state].find((candidate) => left[candidate] >= 1);
    if (!next || order.length >= MAX_TRANSITIONS) return order;
    left[next]--;
    order.push((state = next));
  }
}
