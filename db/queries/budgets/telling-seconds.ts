import type { Database } from '@/db/engine/database';
import { sql, type Sql } from '@/db/engine/sql';
import { duringAny } from '@/db/fragments/sampling';
import { during, duringSeconds } from '@/db/fragments/time';
import type { TimeRange } from '@/lib/time-range';
import { requestWindows } from '../compare/request-windows';

const SAMPLED_CALLS = 50_000;
const MOST_SECONDS = 300;

/**
 * Where to look for limits in a busy range, as a condition on spans. A limit that a call states is on every such call,
 * so a sample shows it. One that cuts calls off may be rare, so the span verdicts give the latest seconds of each.
 */
export async function tellingSeconds(db: Database, range: TimeRange): Promise<Sql> {
  const [{ windows }, failures] = await Promise.all([
    requestWindows(db, range, { side: 'client' }, SAMPLED_CALLS),
    db.query<{ second: number }>(sql`
      SELECT intDiv(-negated, 1000000) AS second FROM (
        SELECT negated, row_number() OVER (PARTITION BY service, peer ORDER BY age, negated) AS turn FROM (
          SELECT service, peer, groupArraySorted(3)(-start_us) AS latest FROM judgements
          WHERE ${during(range)} AND sign > 0 AND reported_outcome IN ('timeout', 'abandoned')
          GROUP BY side, service, peer, route, instance, round(8 * log1p(duration_us)))
        ARRAY JOIN latest AS negated, arrayEnumerate(latest) AS age)
      GROUP BY second ORDER BY min(turn), second DESC LIMIT ${MOST_SECONDS}`),
  ]);
  return sql`(${during(range)} AND (${duringAny(windows)} OR ${duringSeconds(failures.map(({ second }) => second))}))`;
}
