import type { TimeRange } from '@/lib/time-range';
import type { Database } from '../engine/database';
import { sql } from '../engine/sql';
import { storableMs } from '../fragments/time';

export interface Scope {
  /** The entry services if absent. */
  service?: string;
  route?: string;
}

export interface ResolvedScope extends Scope {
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
  /** It sends both a log and spans. */
  doubled: boolean;
  /** Stored requests in the hours that the range touches. */
  requests: number;
}

/** The services that served requests in the range, by name. */
export async function services(db: Database, range: TimeRange): Promise<Service[]> {
  const [fromUs, toUs] = [range.fromMs, range.toMs].map((ms) => Math.round(storableMs(ms) * 1000)) as [number, number];
  const hour = (us: number) => sql`toDateTime(${Math.floor(us / 3.6e9) * 3600}, 'UTC')`;
  const rows = await db.query<{
    relation: string;
    caller: string;
    callee: string;
    doubled: number;
    served: number;
  }>(sql`
    SELECT if(min(first_us) < ${toUs} AND max(last_us) >= ${fromUs}, 'active', 'nearby') AS relation,
      '' AS caller, toString(service) AS callee, max(logged) AND max(traced) AS doubled, sum(requests) AS served
    FROM instance_hours WHERE time BETWEEN ${hour(fromUs)} AND ${hour(toUs)} GROUP BY service
    UNION ALL
    SELECT DISTINCT toString(relation), caller, callee, 0, 0 FROM service_links`);
  const named = (...relations: string[]) =>
    new Set(rows.filter((row) => relations.includes(row.relation)).map((row) => row.callee));

  // A request can start just before the range, and its calls within it.
  const callers = named('active', 'nearby');
  const called = new Set(
    rows.filter(({ caller, callee }) => caller !== callee && callers.has(caller)).map((row) => row.callee),
  );
  const uncalled = [...callers].filter((name) => !called.has(name));
  // Where every service is called by another, requests still begin somewhere.
  const entries = uncalled.length ? new Set(uncalled) : named('root');
  const placed = named('serves');
  return rows
    .filter(({ relation }) => relation === 'active')
    .sort((a, b) => (a.callee < b.callee ? -1 : 1))
    .map(({ callee: name, doubled, served }) => ({
      name,
      entry: entries.has(name),
      placed: placed.has(name),
      doubled: !!doubled,
      requests: served,
    }));
}

/** `served` counts the requests of all services: it says how much a search of the range has to read. */
export async function resolveScope(
  db: Database,
  range: TimeRange,
  { service, route }: Scope,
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
