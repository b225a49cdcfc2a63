import type { Database } from '@/db/engine/database';
import { raw, sql, type Sql } from '@/db/engine/sql';
import { hexId } from '@/db/fragments/ids';
import { spanVerdicts } from '@/db/fragments/signed-rows';
import { subjectFilter } from '@/db/fragments/subject';
import { timedOutRequests, type CulpritFilter } from '@/db/fragments/attributed-verdicts';
import type { PhaseCount, Subject } from '@/lib/latency/load';
import type { TimeRange } from '@/lib/time-range';
import { servicesInScope } from '../traffic/services';
import { attributionOf } from '../incidents/attribution';

const byPhase = (timeouts: Sql): Sql => sql`
  SELECT phase, round(sum(weight)) AS timeouts, argMax((${hexId('trace_id')}, ${hexId('span_id')}), start_us) AS example
  FROM ${timeouts} GROUP BY phase ORDER BY timeouts DESC, phase`;

/** Where the subject's own requests or calls were when they timed out, commonest first. */
export function timeoutPhases(db: Database, range: TimeRange, subject: Subject): Promise<PhaseCount[]> {
  const { filter, where } = subjectFilter(subject);
  const columns = raw('service, route, peer, trace_id, span_id, start_us, outcome, phase, weight');
  return db.query(
    byPhase(sql`(SELECT * FROM ${spanVerdicts(range, filter, columns)} WHERE outcome = 'timeout' AND ${where})`),
  );
}

/** The same for the entry services' timeouts that one service is blamed for, whose timers may be far above it. */
export async function causedTimeoutPhases(
  db: Database,
  range: TimeRange,
  culprit: CulpritFilter,
): Promise<PhaseCount[]> {
  const [services, attribution] = await Promise.all([servicesInScope(db, range), attributionOf(db, range)]);
  return db.query(byPhase(timedOutRequests(range, { services }, attribution, culprit)));
}
