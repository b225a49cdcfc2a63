import type { Database } from '@/db/engine/database';
import { sql } from '@/db/engine/sql';
import { counts } from '@/db/fragments/counts';
import { attributedVerdicts, hasCulprit, type CulpritFilter } from '@/db/fragments/attributed-verdicts';
import type { HurtRoute } from '@/lib/service-map/hurt-route';
import type { TimeRange } from '@/lib/time-range';
import { resolveScope } from '../traffic/services';
import { attributionOf } from '../incidents/attribution';

/** The entry services' routes whose trouble is blamed on one service, most timeouts first. */
export async function hurtRoutes(db: Database, range: TimeRange, culprit: CulpritFilter): Promise<HurtRoute[]> {
  const { services, doubled } = await resolveScope(db, range, {});
  const filter = { side: 'server', services, doubled } as const;
  const attribution = await attributionOf(db, range);
  const total = (outcome: string) => sql`round(sumIf(weight, outcome = ${outcome}))`;
  return db.query(sql`
    SELECT service, route, timeouts, errors, degraded, estimated, greatest(served, timeouts + errors + degraded) AS requests
    FROM (
      SELECT service, route, ${total('timeout')} AS timeouts, ${total('error')} AS errors, ${total('degraded')} AS degraded,
        toBool(max(weight) > 1) AS estimated
      FROM ${attributedVerdicts(range, filter, attribution)} WHERE ${hasCulprit(culprit)} GROUP BY service, route
      HAVING timeouts + errors + degraded > 0
    ) AS hurt
    LEFT JOIN (SELECT service, route, round(sum(weight)) AS served FROM ${counts(range, { ...filter, bySubtraction: true })} GROUP BY service, route) AS totals
    USING (service, route)
    ORDER BY timeouts DESC, errors DESC, degraded DESC, route`);
}
