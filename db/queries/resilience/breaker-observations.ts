import type { Database } from '@/db/engine/database';
import { allOf, raw, sql } from '@/db/engine/sql';
import { counterIncreases, withLookback } from '@/db/fragments/counter-increases';
import { hexId } from '@/db/fragments/ids';
import { during } from '@/db/fragments/time';
import type { BreakerName } from '@/lib/resilience/breaker';
import { SILENCE_MS } from '@/lib/resilience/breaker-timeline';
import { distinctTransitions, type InstanceObservation } from '@/lib/resilience/same-transition';
import type { TimeRange } from '@/lib/time-range';
import { reportsOf } from '@/db/fragments/counted-events';

const BREAKER = raw('service, instance, library, policy');

/** One row for each transition. Equal gauge readings and `alive` reports are merged, so that a week is a few rows. */
function reportedObservations(db: Database, range: TimeRange, service?: string): Promise<InstanceObservation[]> {
  const wanted = allOf(during(range, 'time_us'), service && sql`service = ${service}`);
  return db.query(sql`
    SELECT service, instance, library, policy AS name, max(target) AS target, type, state,
      min(time_us) / 1000 AS timeMs, max(time_us) / 1000 AS untilMs,
      any(trace) AS traceId, any(span) AS spanId, any(trigger) AS trigger,
      any(way) AS channel, any(uncertain) AS timeUncertain
    FROM (
      SELECT *, sum(starts_run) OVER (PARTITION BY ${BREAKER} ORDER BY time_us, type, state ROWS UNBOUNDED PRECEDING) AS run
      FROM (
        SELECT *, type = 'transition' OR (type, state) != lagInFrame((type, state)) OVER breaker
          OR time_us - lagInFrame(time_us) OVER breaker > ${SILENCE_MS * 1000} AS starts_run
        FROM (
          SELECT ${BREAKER}, target, time_us, 'transition' AS type, toString(state) AS state,
            ${hexId('trace_id')} AS trace, ${hexId('span_id')} AS span, trigger, channel AS way, time_uncertain AS uncertain
          FROM events WHERE kind = 'breaker-transition' AND state != '' AND ${wanted}
          UNION ALL
          SELECT ${BREAKER}, target, time_us, 'alive', '', '', '', '', channel, time_uncertain
          FROM events WHERE kind = 'breaker-rejection' AND ${wanted}
          UNION ALL
          SELECT ${BREAKER}, target, time_us, if(kind = 'breaker-state', 'gauge', 'alive'),
            if(kind = 'breaker-state', state, ''), '', '', '', '', false
          FROM resilience_samples WHERE kind IN ('breaker-state', 'breaker-transition') AND ${wanted})
        WINDOW breaker AS (PARTITION BY ${BREAKER} ORDER BY time_us, type, state ROWS 1 PRECEDING)))
    GROUP BY ${BREAKER}, run, type, state
    ORDER BY timeMs, indexOf(['half-open', 'open', 'closed'], state)`);
}

async function counterObservations(db: Database, range: TimeRange, service?: string): Promise<InstanceObservation[]> {
  type Row = BreakerName & {
    instance: string;
    timeMs: number;
    sinceMs: number;
    open: number;
    trial: number;
    closed: number;
  };
  const rows = await db.query<Row>(sql`
    SELECT service, instance, library, policy AS name, max(target) AS target,
      max(time_us) / 1000 AS timeMs, max(since_us) / 1000 AS sinceMs, sumIf(increase, state = 'open') AS open,
      sumIf(increase, state = 'half-open') AS trial, sumIf(increase, state = 'closed') AS closed
    FROM ${counterIncreases(range, ['breaker-transition'], service)}
    GROUP BY ${BREAKER}, intDiv(time_us, 100000)`);
  return rows.map(({ open, trial, closed, ...row }) => ({
    ...row,
    type: 'counters',
    untilMs: row.timeMs,
    counts: { open, 'half-open': trial, closed },
  }));
}

/** All observations of breakers in the range, and enough earlier ones to know their states at its start. */
export async function breakerObservations(
  db: Database,
  range: TimeRange,
  service?: string,
): Promise<InstanceObservation[]> {
  const widened = withLookback(range);
  if (!(await reportsOf(db, range, ['breaker-transition', 'breaker-rejection', 'breaker-state'])).any) return [];
  const observations = await Promise.all([
    reportedObservations(db, widened, service),
    counterObservations(db, widened, service),
  ]);
  return distinctTransitions(observations.flat());
}
