import type { Database } from '@/db/engine/database';
import { sql } from '@/db/engine/sql';
import { counts } from '@/db/fragments/counts';
import { LOAD } from '@/db/fragments/subject';
import { buildGraph, type GraphInput, type ServiceGraph } from '@/lib/service-map/graph';
import type { TimeRange } from '@/lib/time-range';
import { attributionOf } from '../incidents/attribution';
import { ALL_HOPS, culprits } from '../traffic/culprits';
import { breakers } from '../resilience/breakers';
import { retryHops } from '../resilience/retry-hops';
import { storedLinks } from '../diagnoser/service-links';
import { resolveScope } from '../traffic/services';
import { givenUpCounts } from './given-up';
import { peerProtocols } from './peer-protocols';

type Rows<Key extends keyof GraphInput> = GraphInput[Key][number];

/** Who called whom in the range, and how it went. */
export async function serviceGraph(db: Database, range: TimeRange): Promise<ServiceGraph> {
  const scope = await resolveScope(db, range, {});
  const [served, calls, links, retries, guards, blamed, givenUp] = await Promise.all([
    db.query<Rows<'served'>>(sql`
      SELECT service, ${LOAD} FROM ${counts(range, { side: 'server', bySubtraction: true })} GROUP BY service HAVING sum(seen) > 0`),
    db.query<Rows<'calls'>>(sql`
      SELECT service AS caller, peer, ${LOAD} FROM ${counts(range, { side: 'client', bySubtraction: true })}
      GROUP BY service, peer HAVING sum(seen) > 0`),
    storedLinks(db),
    retryHops(db, range),
    breakers(db, range),
    culprits(db, range, scope, { outcomes: ['timeout'], limit: ALL_HOPS }),
    givenUpCounts(db, range),
  ]);
  const protocols = await peerProtocols(db, range, calls);
  // Addresses that serve the same routes are one node, as they are one culprit.
  const { renamed } = await attributionOf(db, range);
  return buildGraph({
    served,
    entries: scope.services,
    calls,
    protocols,
    links,
    renamed,
    givenUp,
    retries,
    breakers: guards,
    culprits: blamed,
  });
}
