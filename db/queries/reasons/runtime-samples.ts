import type { Database } from '@/db/engine/database';
import { sql } from '@/db/engine/sql';
import { duringAny } from '@/db/fragments/sampling';
import { during } from '@/db/fragments/time';
import { RUNTIME_SIGNALS, type RuntimeSample } from '@/lib/runtime/sample';
import type { Span } from '@/lib/telemetry/span';
import type { TimeRange } from '@/lib/time-range';

/** Of each series. Closer points are merged, so that a long range costs no more to send than a short one. */
const MOST_POINTS = 300;
const MOST_ROWS = 200_000;

const LEVELS = Object.entries(RUNTIME_SIGNALS).flatMap(([signal, kind]) => (kind === 'level' ? [signal] : []));

export interface RuntimeFilter {
  services: readonly string[];
  /** The names by which Kubernetes may know their pods. */
  pods: readonly string[];
  /** Points that are closer than this are merged. */
  stepMs?: number;
}

/** The runtime samples of some services and their pods, in no order. */
export function runtimeSamples(db: Database, range: TimeRange, filter: RuntimeFilter): Promise<RuntimeSample[]> {
  const { services, pods, stepMs = (range.toMs - range.fromMs) / MOST_POINTS } = filter;
  const stepUs = Math.max(1, Math.ceil(stepMs * 1000));
  return db.query<RuntimeSample>(sql`
    SELECT service, instance, signal, part, metric, series_id AS seriesId, cumulative, max(time_us) AS timeUs,
      if(cumulative, argMax(start_us, time_us), min(start_us)) AS startUs,
      multiIf(signal IN ${LEVELS}, max(point), cumulative, argMax(point, time_us), sum(point)) AS value
    FROM (
      SELECT service, instance, signal, part, metric, series_id, cumulative, time_us, start_us, value AS point
      FROM runtime_samples
      WHERE ${during(range, 'time_us')} AND (service IN ${services} OR (service = '' AND instance IN ${pods}))
      LIMIT 1 BY series_id, time_us)
    GROUP BY service, instance, signal, part, metric, series_id, cumulative, intDiv(time_us, ${stepUs}), if(cumulative, start_us, 0)
    ORDER BY instance, series_id, timeUs LIMIT ${MOST_ROWS}`);
}

/** False if neither the service nor Kubernetes, for any pod, has reported anything. */
export async function hasRuntimeSamples(db: Database, range: TimeRange, service: string): Promise<boolean> {
  const reported = sql`${during(range, 'time_us')} AND service IN ${[service, '']}`;
  return (await db.query(sql`SELECT 1 FROM runtime_samples WHERE ${reported} LIMIT 1`)).length > 0;
}

export const MOST_INSTANCES = 200;

/** One resource of each instance that has a span in these windows. */
export async function instanceResources(
  db: Database,
  windows: TimeRange[],
  services: readonly string[],
): Promise<Pick<Span, 'service' | 'instance' | 'resource'>[]> {
  const rows = await db.query<{ service: string; instance: string; json: string }>(sql`
    SELECT service, instance, min(toString(resource)) AS json FROM spans
    WHERE ${duringAny(windows)} AND service IN ${services} AND origin != 'log'
    GROUP BY service, instance ORDER BY service, instance LIMIT ${MOST_INSTANCES}`);
  return rows.map(({ service, instance, json }) => ({ service, instance, resource: JSON.parse(json) }));
}
