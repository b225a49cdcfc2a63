import { bucketMs, UNTIMED_BUCKET } from '@/lib/rollups/histogram';
import type { Figures as ShownFigures } from '@/lib/overview/figures';
import type { TimeRange } from '@/lib/time-range';
import type { Database } from '../../engine/database';
import { join, raw, sql, type Sql } from '../../engine/sql';
import { counts, countedOnce, matching, type CountFilter } from '../../fragments/counts';
import { during } from '../../fragments/time';
import { untracedRecoveries } from '../../fragments/untraced-recoveries';
import type { ResolvedScope } from './services';
import { reportsOf } from '../../fragments/counted-events';

export interface Figures extends ShownFigures {
  abandoned: number;
}

export const NO_FIGURES: Figures = {
  ...{ requests: 0, timeouts: 0, errors: 0, degraded: 0, abandoned: 0, retries: 0, fallbacks: 0 },
  ...{ p50Ms: null, p95Ms: null, p99Ms: null, estimated: false },
};

export type Keyed<Key> = Figures & { key: Key };

/** Names the grouping that a row belongs to, and holds its key in that place. */
interface Grouped {
  grouping: number;
  keys: unknown[];
}

type Totals = Record<'requests' | 'timeouts' | 'errors' | 'degraded' | 'abandoned' | 'estimated', number>;

/** Aggregates a source by several keys in one pass. */
function groupedBy(keys: Sql[], aggregates: Sql, source: Sql): Sql {
  const names = keys.map((_, i) => `key${i}`);
  const named = keys.map((key, i) => sql`materialize(${key}) AS ${raw(names[i]!)}`);
  const grouping = keys.length > 1 ? `indexOf([${names.map((name) => `grouping(${name})`)}], 0) - 1` : '0';
  const sets = keys.length > 1 ? `GROUPING SETS (${names.map((name) => `(${name})`)})` : names.join();
  return sql`
    WITH ${join(named, ', ')}
    SELECT ${raw(grouping)} AS grouping, tuple(${raw(names.join())}) AS keys, ${aggregates} FROM ${source} GROUP BY ${raw(sets)}`;
}

function totalsOf(db: Database, source: Sql, keys: Sql[]) {
  const total = (outcome: string) => raw(`round(sumIf(weight_milli, outcome = '${outcome}') / 1000)`);
  // Weights are added as unsigned integers, so one that was taken back wraps around and cancels its original.
  const timedWeight = sql`toUInt64(weight_milli * (bucket != ${UNTIMED_BUCKET}))`;
  const aggregates = sql`
    round(sum(weight_milli) / 1000) AS requests, ${total('timeout')} AS timeouts, ${total('error')} AS errors,
    ${total('degraded')} AS degraded, ${total('abandoned')} AS abandoned, sum(weight_milli) != 1000 * sum(seen) AS estimated,
    if(sum(${timedWeight}) > 0, quantilesExactWeighted(0.5, 0.95, 0.99)(bucket, ${timedWeight}), []) AS buckets`;
  return db.query<Grouped & Totals & { buckets: number[] }>(
    sql`${groupedBy(keys, aggregates, source)} HAVING sum(seen) > 0`,
  );
}

async function recoveriesOf(db: Database, range: TimeRange, scope: ResolvedScope, filter: CountFilter, keys: Sql[]) {
  // Planning a query for what libraries report costs more than all the rest, so first see if there is anything.
  const [reports, inTraces] = await Promise.all([
    reportsOf(db, range, ['retry', 'fallback']),
    db.query(
      sql`SELECT 1 FROM judgements WHERE side = 'server' AND ${during(range)} AND retries + fallbacks > 0 LIMIT 1`,
    ),
  ]);
  if (!reports.any && !inTraces.length) return [];

  const traced = sql`
    SELECT intDiv(start_us, 1000) AS time_ms, service, route,
      retries * weight * sign AS retried, fallbacks * weight * sign AS fell_back
    FROM judgements WHERE side = 'server' AND ${matching(filter)} AND ${during(range)} AND ${countedOnce(range, filter, raw('time_ms'))}`;
  const untraced = reports.any ? [untracedRecoveries(range, scope, reports.counters)] : [];
  const source = sql`(${join([traced, ...untraced], ' UNION ALL ')})`;
  const aggregates = sql`round(sum(retried)) AS retries, round(sum(fell_back)) AS fallbacks`;
  return db.query<Grouped & { retries: number; fallbacks: number }>(
    sql`${groupedBy(keys, aggregates, source)} HAVING retries + fallbacks > 0`,
  );
}

/**
 * The figures of the requests in scope, grouped by each of the keys in turn, from one pass over the rollups.
 * A key is an expression of `time_ms`, `service` and `route`. Give `stepMs` if any has the time in it.
 */
export async function figuresByEach(
  db: Database,
  range: TimeRange,
  scope: ResolvedScope,
  keys: Sql[],
  stepMs?: number,
): Promise<Keyed<unknown>[][]> {
  const filter = { ...scope, side: 'server' } as const;
  const [totals, recoveries] = await Promise.all([
    totalsOf(db, counts(range, { ...filter, stepMs }), keys),
    recoveriesOf(db, range, scope, filter, keys),
  ]);

  const groupings = keys.map(() => new Map<string, Keyed<unknown>>());
  function add({ grouping, keys }: Grouped, figures: Partial<Figures>): void {
    const [groups, key] = [groupings[grouping]!, keys[grouping]];
    groups.set(JSON.stringify(key), { ...(groups.get(JSON.stringify(key)) ?? NO_FIGURES), ...figures, key });
  }
  for (const { grouping, keys, buckets, estimated, ...counted } of totals) {
    const [p50Ms = null, p95Ms = null, p99Ms = null] = buckets.map(bucketMs);
    add({ grouping, keys }, { ...counted, p50Ms, p95Ms, p99Ms, estimated: !!estimated });
  }
  for (const { retries, fallbacks, ...grouped } of recoveries) add(grouped, { retries, fallbacks });
  return groupings.map((groups) => [...groups.values()]);
}

export async function figuresBy<Key>(
  db: Database,
  range: TimeRange,
  scope: ResolvedScope,
  { key, stepMs }: { key: Sql; stepMs?: number },
): Promise<Keyed<Key>[]> {
  return (await figuresByEach(db, range, scope, [key], stepMs))[0] as Keyed<Key>[];
}
