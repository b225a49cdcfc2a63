import { calleesOf, entryServices, type ServiceRelation } from '@/lib/rollups/entry-services';
import { HOUR_MS, type TimeRange } from '@/lib/time-range';
import { wholeBuckets } from '@/lib/charts/buckets';
import type { Database } from '../../engine/database';
import { sql } from '../../engine/sql';
import { rolledUpDuring } from '../../fragments/time';
import { fetchedOnlyServices } from '../trace-stores/fetched-traces';

export interface ServiceScope {
  /** The entry services if absent. */
  service?: string;
  route?: string;
}

export interface ResolvedScope extends ServiceScope {
  services: string[];
  /** See `CountFilter`. */
  doubled?: boolean;
}

export interface Service {
  name: string;
  /** No other service that was active in the range calls it. */
  entry: boolean;
  /** The diagnoser has seen it in a whole trace. Until it has, `entry` is a guess. */
  placed: boolean;
  /** It sends a gateway's log, which has every request. */
  logged: boolean;
  /** It sends both a log and spans. */
  doubled: boolean;
  /** It is known only from fetched traces. They are no traffic, so it is no entry service and hides none. */
  fetchedOnly: boolean;
  /** Stored requests in the hours that the range touches. */
  requests: number;
  /** About how many of those are in the range itself, if they came evenly. */
  requestsInRange: number;
}

interface Serving {
  name: string;
  firstUs: number;
  lastUs: number;
  hasLog: number;
  doubled: number;
  requests: number;
}

/** The services that served requests in the range, by name. */
export async function services(db: Database, range: TimeRange): Promise<Service[]> {
  // In whole hours, so that a page's ranges ask the same statements.
  const hours = wholeBuckets({ ...range, toMs: range.toMs + 1 }, { stepMs: HOUR_MS, originMs: 0 });
  const [serving, links, fetchedOnly] = await Promise.all([
    db.query<Serving>(sql`
      SELECT service AS name, min(first_us) AS firstUs, max(last_us) AS lastUs, max(logged) AS hasLog,
        hasLog AND max(traced) AS doubled,
        sum(requests) AS requests
      FROM instance_hours WHERE ${rolledUpDuring(hours)} GROUP BY service`),
    db.query<ServiceRelation>(sql`SELECT DISTINCT relation, caller, callee FROM service_links`),
    fetchedOnlyServices(db, hours),
  ]);
  // A request can start just before the range, and its calls within it: so all that served in these hours are callers.
  const entries = entryServices(
    serving.map(({ name }) => name).filter((name) => !fetchedOnly.has(name)),
    links,
  );
  const placed = calleesOf(links, 'serves');
  return serving
    .filter(({ firstUs, lastUs }) => firstUs < range.toMs * 1000 && lastUs >= range.fromMs * 1000)
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .map(({ name, hasLog, doubled, requests, firstUs, lastUs }) => ({
      name,
      entry: entries.has(name) && !fetchedOnly.has(name),
      fetchedOnly: fetchedOnly.has(name),
      placed: placed.has(name),
      logged: !!hasLog,
      doubled: !!doubled,
      requests,
      requestsInRange:
        (requests * (Math.min(lastUs + 1, range.toMs * 1000) - Math.max(firstUs, range.fromMs * 1000))) /
        (lastUs + 1 - firstUs),
    }));
}

/** `served` counts the requests of all services: it says how much a search of the range has to read. */
export async function resolveScope(
  db: Database,
  range: TimeRange,
  { service, route }: ServiceScope,
): Promise<ResolvedScope & { served: number }> {
  const all = await services(db, range);
  const chosen = all.filter(({ name, entry }) => (service ? name === service : entry));
  return {
    ...{ service, route, services: service ? [service] : chosen.map(({ name }) => name) },
    doubled: chosen.some(({ doubled }) => doubled),
    served: all.reduce((sum, { requests }) => sum + requests, 0),
  };
}

/** The one service that was asked for, or else the entry services. */
export async function servicesInScope(db: Database, range: TimeRange, service?: string): Promise<string[]> {
  return service ? [service] : (await resolveScope(db, range, {})).services;
}
