import type { Database } from '@/db/engine/database';
import { sql } from '@/db/engine/sql';
import { counts } from '@/db/fragments/counts';
import { assessBudgets } from '@/lib/budgets/assess';
import type { Budgets } from '@/lib/budgets/budgets';
import type { RouteTraffic } from '@/lib/budgets/evidence';
import type { Policies } from '@/lib/budgets/policy';
import type { TimeRange } from '@/lib/time-range';
import { storedLinks } from '../diagnoser/service-links';
import { servicesInScope } from '../traffic/services';
import {
  untracedLimits,
  knownBreakers,
  healthOfRoutes,
  librariesInUse,
  instanceLifetimes,
  peerCalls,
  routeRetries,
} from './hop-evidence';
import { callObservations } from './stored-observations';
import { MOST_ROUTES } from './sample-traces';

/** A route with timeouts is never crowded out by busier ones. */
const routeTraffic = (db: Database, range: TimeRange, services: string[]): Promise<RouteTraffic[]> =>
  db.query(sql`
    SELECT service, route, round(sum(weight)) AS requests, round(sumIf(weight, outcome = 'timeout')) AS timeouts
    FROM ${counts(range, { side: 'server', services, bySubtraction: true })}
    GROUP BY service, route HAVING sum(seen) > 0 ORDER BY timeouts DESC, requests DESC, route LIMIT ${2 * MOST_ROUTES}`);

export async function budgets(db: Database, range: TimeRange, policies: Policies): Promise<Budgets> {
  const entries = servicesInScope(db, range);
  const [observations, links, routes, routeHealth, libraries, peers, retries, reportedLimits, breakers, lifetimes] =
    await Promise.all([
      callObservations(db, range),
      storedLinks(db),
      entries.then((services) => routeTraffic(db, range, services)),
      entries.then((services) => healthOfRoutes(db, range, services)),
      librariesInUse(db, range),
      peerCalls(db, range),
      routeRetries(db, range),
      untracedLimits(db, range),
      knownBreakers(db, range),
      instanceLifetimes(db, range),
    ]);
  return assessBudgets(
    { routes, routeHealth, libraries, observations, peers, retries, reportedLimits, breakers, lifetimes, links },
    policies,
  );
}
