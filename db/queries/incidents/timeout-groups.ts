import type { Database } from '@/db/engine/database';
import { raw, sql, type Sql } from '@/db/engine/sql';
import { duringAny } from '@/db/fragments/sampling';
import { spanVerdicts } from '@/db/fragments/signed-rows';
import type { TimeoutGroup } from '@/lib/incidents/input';
import { mergeRanges } from '@/lib/rollups/merge-ranges';
import type { TimeRange } from '@/lib/time-range';
import type { ResolvedScope } from '../traffic/services';
import { placedBySpans } from './unplaced-verdicts';

const COLUMNS = `service, start_us, trace_id, span_id, origin, route, weight, outcome, phase,
  culprit_service, culprit_caller, culprit_cause, culprit_operation, placed`;

type Scope = ResolvedScope & { many?: boolean };
type Minute = [timeMs: number, firstMs: number, lastMs: number, seen: number, timeouts: number];
type Row = Omit<TimeoutGroup, 'timeMs' | 'firstMs' | 'lastMs' | 'seen' | 'timeouts' | 'service'> & {
  culprit: string;
  minutes: Minute[];
  allPlaced: number;
};

function timeoutsIn(range: TimeRange, { services, doubled, many }: Scope, columns: string): Sql {
  const verdicts = spanVerdicts(range, { side: 'server', services, doubled, many }, raw(`${COLUMNS}, ${columns}`));
  return sql`SELECT * FROM ${verdicts} WHERE outcome = 'timeout'`;
}

/** `source` has the span verdicts of timeouts, and the columns of a `TimeoutPlace`. */
async function grouped(db: Database, source: Sql): Promise<{ groups: TimeoutGroup[]; hasUnplaced: boolean }> {
  const alike = raw(
    'entry, route, phase, origin, culprit, caller, cause, operation, address, instance, callerInstance',
  );
  const rows = await db.query<Row>(sql`
    SELECT ${alike}, groupArray(minute) AS minutes, min(all_placed) AS allPlaced FROM (
      SELECT service AS entry, route, phase, origin, culprit_service AS culprit, culprit_caller AS caller,
        culprit_cause AS cause, culprit_operation AS operation, address, instance, callerInstance,
        intDiv(start_us, 60000000) * 60000 AS minute_ms, toUInt8(min(placed)) AS all_placed,
        (minute_ms, intDiv(min(start_us), 1000), intDiv(max(start_us), 1000), count(), sum(weight)) AS minute
      FROM (${source}) GROUP BY ${alike}, minute_ms
    ) GROUP BY ${alike}`);
  const groups = rows.flatMap(({ culprit: service, minutes, allPlaced: _allPlaced, ...verdict }) =>
    minutes.map(([timeMs, firstMs, lastMs, seen, timeouts]) => ({
      ...verdict,
      ...{ service, timeMs, firstMs, lastMs, seen, timeouts },
    })),
  );
  return { groups, hasUnplaced: rows.some(({ allPlaced }) => !allPlaced) };
}

/** The timeouts of these services, by minute and verdict. `hasUnplaced`: an older version stored some of them. */
export const timeoutGroups = (db: Database, range: TimeRange, scope: Scope) =>
  grouped(db, timeoutsIn(range, scope, "'' AS address, '' AS instance, '' AS callerInstance"));

/** The same, also by where they happened. */
export async function placedTimeoutGroups(
  db: Database,
  periods: TimeRange[],
  services: string[],
  hints: Omit<Scope, 'services'> = {},
): Promise<TimeoutGroup[]> {
  const scope = { ...hints, services };
  const inPeriods = (columns: string) =>
    sql`${timeoutsIn(mergeRanges(periods, 1)[0]!, scope, columns)} AND ${duringAny(periods)}`;
  const stored = await grouped(
    db,
    inPeriods('address, culprit_instance AS instance, caller_instance AS callerInstance'),
  );
  if (!stored.hasUnplaced) return stored.groups;
  return (await grouped(db, placedBySpans(inPeriods('culprit_span_id'), periods))).groups;
}
