import { percentile, type Histogram } from '@/lib/rollups/histogram';

import type { TimeRange } from '@/lib/time-range';
import type { Database } from '../engine/database';
import { sql, type Sql } from '../engine/sql';
import { counts, HISTOGRAM } from '../fragments/counts';
import { judgements } from '../fragments/ledgers';
import { untracedRecoveries } from '../fragments/untraced-recoveries';
import type { Scope } from './services';

export interface Figures {
  requests: number;
  timeouts: number;
  errors: number;
  degraded: number;
  abandoned: number;
  /** Made while serving these requests, at any depth. */
  retries: number;
  fallbacks: number;
  /** Null when no request had a duration. */
  p50Ms: number | null;
  p95Ms: number | null;
  p99Ms: number | null;
  /** Counts are scaled up from sampled traces. */
  estimated: boolean;
}

export const NO_FIGURES: Figures = {
  ...{ requests: 0, timeouts: 0, errors: 0, degraded: 0, abandoned: 0, retries: 0, fallbacks: 0 },
  ...{ p50Ms: null, p95Ms: null, p99Ms: null, estimated: false },
};

export interface Grouping {
  /** An expression of `time_ms`, `service` and `route`. */
  key: Sql;
  stepMs?: number;
}

type Totals = Record<'requests' | 'timeouts' | 'errors' | 'degraded' | 'abandoned', number>;

/** The figures of the requests that `services` served, for each key that has any. `scope` is what was asked for. */
export async function figuresBy<Key>(
  db: Database,
  range: TimeRange,
  scope: Scope & { services: string[] },
  { key, stepMs }: Grouping,
): Promise<(Figures & { key: Key })[]> {
  const filter = { side: 'server', services: scope.services, route: scope.route } as const;
  const total = (outcome: string) => sql`round(sumIf(weight, outcome = ${outcome}))`;
  const [totals, recoveries] = await Promise.all([
    db.query<Totals & { key: Key; estimated: number; histogram: Histogram }>(sql`
      SELECT ${key} AS key, round(sum(weight)) AS requests, ${total('timeout')} AS timeouts, ${total('error')} AS errors,
        ${total('degraded')} AS degraded, ${total('abandoned')} AS abandoned,
        abs(sum(weight) - sum(seen)) > 0.0005 AS estimated, ${HISTOGRAM} AS histogram
      FROM ${counts(range, { ...filter, stepMs })} GROUP BY key HAVING sum(seen) > 0`),
    db.query<{ key: Key; retries: number; fallbacks: number }>(sql`
      SELECT ${key} AS key, round(sum(retried)) AS retries, round(sum(fell_back)) AS fallbacks FROM (
        SELECT intDiv(start_us, 1000) AS time_ms, service, route, retries * weight AS retried, fallbacks * weight AS fell_back
        FROM ${judgements(range, filter)}
        UNION ALL ${untracedRecoveries(range, scope)}
      ) GROUP BY key HAVING retries + fallbacks > 0`),
  ]);

  const figures = new Map<string, Figures & { key: Key }>();
  for (const { histogram, estimated, ...row } of totals) {
    const [p50Ms = null, p95Ms = null, p99Ms = null] = [0.5, 0.95, 0.99].map((share) => percentile(histogram, share));
    figures.set(JSON.stringify(row.key), { ...NO_FIGURES, ...row, p50Ms, p95Ms, p99Ms, estimated: !!estimated });
  }
  for (const row of recoveries) {
    const id = JSON.stringify(row.key);
    figures.set(id, { ...(figures.get(id) ?? NO_FIGURES), ...row });
  }
  return [...figures.values()];
}
