import type { Database } from '@/db/engine/database';
import { sql } from '@/db/engine/sql';
import { queryEvents } from '@/db/fragments/counted-events';
import { withLookback } from '@/db/fragments/counter-increases';
import {
  type Breaker,
  type BreakerName,
  type BreakerTransition,
  describeBreaker,
  mostTroubledFirst,
  transitionsOf,
} from '@/lib/resilience/breaker';
import type { BreakerObservation } from '@/lib/resilience/breaker-timeline';
import { withOnlyName, type InstanceObservation } from '@/lib/resilience/same-transition';
import type { TimeRange } from '@/lib/time-range';
import { breakerObservations } from './breaker-observations';
import { withGuardedHops } from './guarded-hops';

type Rejections = BreakerName & { rejected: number };

const policyOf = ({ service, name, target }: BreakerName) => ({ service, policy: name, target });

function describeAll(
  observations: InstanceObservation[],
  rejections: Rejections[],
  range: TimeRange,
  nowMs: number,
): Breaker[] {
  const byBreaker = new Map<string, { identity: Rejections; byInstance: Map<string, BreakerObservation[]> }>();
  function entryOf({ service, name, library, target }: BreakerName) {
    const key = JSON.stringify([service, name, library]);
    const entry = byBreaker.get(key) ?? {
      identity: { service, name, library, target, rejected: 0 },
      byInstance: new Map<string, BreakerObservation[]>(),
    };
    entry.identity.target ||= target;
    byBreaker.set(key, entry);
    return entry;
  }

  for (const row of withOnlyName(rejections, [...observations, ...rejections]))
    entryOf(row).identity.rejected += row.rejected;
  for (const observation of observations) {
    const { byInstance } = entryOf(observation);
    if (!byInstance.get(observation.instance)?.push(observation)) byInstance.set(observation.instance, [observation]);
  }
  return [...byBreaker.values()]
    .map(({ identity, byInstance }) => describeBreaker(identity, byInstance, range, nowMs))
    .filter(({ instances, rejected }) => instances.length || rejected)
    .sort(mostTroubledFirst);
}

/** Every breaker that reported in the range, most troubled first. */
export async function breakers(
  db: Database,
  range: TimeRange,
  service?: string,
  nowMs = Date.now(),
): Promise<Breaker[]> {
  const [observations, rejections] = await Promise.all([
    breakerObservations(db, range, service),
    queryEvents<Rejections>(
      db,
      { range, kinds: ['breaker-rejection'], service },
      (events) => sql`
      SELECT service, policy AS name, library, max(target) AS target, round(sum(times)) AS rejected
      FROM ${events}
      GROUP BY service, policy, library`,
    ),
  ]);
  return withGuardedHops(db, withLookback(range), describeAll(observations, rejections, range, nowMs), policyOf);
}

/** Oldest first. */
export async function breakerTransitions(
  db: Database,
  range: TimeRange,
  service?: string,
): Promise<BreakerTransition[]> {
  const transitions = transitionsOf(describeAll(await breakerObservations(db, range, service), [], range, Date.now()));
  return withGuardedHops(db, withLookback(range), transitions, policyOf);
}
