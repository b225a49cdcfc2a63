import type { Database } from '@/db/engine/database';
import { sql } from '@/db/engine/sql';
import { givenRows, timedOutRequests } from '@/db/fragments/attributed-verdicts';
import { hexId } from '@/db/fragments/ids';
import { widened } from '@/db/fragments/time';
import { minutesOf, type CulpritSurge } from '@/lib/incidents/attribution/assignment';
import { describeIncidents, type CountedTimeouts } from '@/lib/incidents/describe';
import { LONGEST_LULL_MS } from '@/lib/incidents/detect';
import { incidentWithId, timeOfIncidentId, type Incident } from '@/lib/incidents/incident';
import type { CulpritHop, OwnVerdict } from '@/lib/incidents/input';
import type { TimeRange } from '@/lib/time-range';
import { attributionOf, surgeTouches, type StoredAttribution } from './attribution';

type HopColumns = [service: string, caller: string, cause: CulpritHop['cause'], operation: string];

interface Row extends Pick<CountedTimeouts, 'surge' | 'seen' | 'timeouts'> {
  request: [entry: string, route: string, phase: string, origin: OwnVerdict['origin']];
  own: HopColumns;
  hop: HopColumns;
  inferred: boolean;
  queuedAt: string;
  examples: [traceId: string, spanId: string, timeMs: number, durationMs: number | null][];
}

const hopOf = ([service, caller, cause, operation]: HopColumns): CulpritHop => ({ service, caller, cause, operation });

async function countTimeouts(db: Database, attribution: StoredAttribution, surges: CulpritSurge[]) {
  const { services, doubled } = attribution;
  const periods = surges.map(minutesOf);
  const range = {
    fromMs: periods.reduce((least, { fromMs }) => Math.min(least, fromMs), Infinity),
    toMs: periods.reduce((most, { toMs }) => Math.max(most, toMs), 0),
  };
  const windows = givenRows(
    surges.map(({ service, startMs, lastMs }, i) => [
      i,
      service,
      periods[i]!.fromMs,
      periods[i]!.toMs,
      startMs + lastMs,
    ]),
    { surge: 'UInt32', callee: 'String', from_ms: 'Int64', to_ms: 'Int64', twice_middle_ms: 'Int64' },
  );
  const rows = await db.query<Row>(sql`
    WITH (${hexId('trace_id')}, ${hexId('culprit_span_id')}, time_ms, if(untimed, NULL, duration_us / 1000)) AS example
    SELECT surge, (toString(service), toString(route), toString(phase), toString(origin)) AS request,
      (own_service, own_caller, own_cause, own_operation) AS own,
      (culprit_service, culprit_caller, culprit_cause, culprit_operation) AS hop, inferred, queued_at AS queuedAt,
      count() AS seen, sum(weight) AS timeouts,
      [argMin(example, start_us), argMin(example, abs(2 * time_ms - twice_middle_ms)), argMax(example, start_us)] AS examples
    FROM (
      SELECT *, intDiv(start_us, 1000) AS time_ms FROM ${timedOutRequests(range, { services, doubled }, attribution)}
    ) AS timed_out
    ASOF JOIN ${windows} AS windows ON culprit_service = callee AND time_ms >= from_ms
    WHERE time_ms < to_ms GROUP BY surge, request, own, hop, inferred, queuedAt`);
  return rows.map(({ request: [entry, route, phase, origin], inferred, queuedAt, ...row }): CountedTimeouts => ({
    ...row,
    own: { ...hopOf(row.own), entry, route, phase, origin },
    hop: { ...hopOf(row.hop), inferred: !!inferred, queuedAt },
    examples: row.examples.map(([traceId, spanId, timeMs, durationMs]) => {
      return { traceId, spanId, timeMs, durationMs, route };
    }),
  }));
}

/** The incidents that touch the range, each whole: open ones first, then the latest. */
export async function incidents(db: Database, range: TimeRange, nowMs = Date.now()): Promise<Incident[]> {
  const attribution = await attributionOf(db, range, { nowMs });
  const surges = attribution.surges.filter((surge) => surgeTouches(surge, range, nowMs));
  if (!surges.length) return [];
  return describeIncidents(attribution, surges, await countTimeouts(db, attribution, surges), nowMs);
}

/** Those going on now, most timeouts first. */
export async function openIncidents(db: Database, nowMs = Date.now()): Promise<Incident[]> {
  const latest = await incidents(db, { fromMs: nowMs - 1, toMs: nowMs }, nowMs);
  return latest.filter(({ status }) => status === 'open').sort((a, b) => b.timeouts - a.timeouts);
}

export async function incidentById(db: Database, id: string): Promise<Incident | undefined> {
  const timeMs = timeOfIncidentId(id);
  if (timeMs === null) return undefined;
  return incidentWithId(id, await incidents(db, widened({ fromMs: timeMs, toMs: timeMs }, LONGEST_LULL_MS)));
}
