import type { TimeRange } from '@/lib/time-range';
import { sql, type Sql } from '../engine/sql';
import { countedOnce, matching, type CountFilter } from './counts';
import { during } from './time';

/**
 * The current rows of a table of signed rows: those that no later row has cancelled.
 * Grouping is several times quicker than FINAL on so long a sort key, and quicker still with few `columns`.
 * Those must tell one span from another.
 */
export const currentRows = (table: Sql, where: Sql, columns = sql`* EXCEPT sign`): Sql =>
  sql`(SELECT ${columns} FROM ${table} WHERE ${where} GROUP BY ALL HAVING sum(sign) > 0)`;

/**
 * One row for each request or call that was not plainly ok, with its true outcome and culprit. If there are `many`,
 * only those that have been revised are grouped. That takes longer to plan, but a quarter of the time to run.
 */
export function spanVerdicts(
  range: TimeRange,
  filter: CountFilter & { many?: boolean },
  columns = sql`* EXCEPT sign`,
): Sql {
  const inRange = sql`side = ${filter.side} AND ${matching(filter)} AND ${during(range)}`;
  const where = sql`${inRange} AND ${countedOnce(range, filter, sql`intDiv(start_us, 1000)`)}`;
  if (!filter.many) return currentRows(sql`judgements`, where, columns);
  const isRevised = sql`start_us IN (SELECT start_us FROM judgements WHERE ${inRange} AND sign < 0)`;
  return sql`(
    SELECT ${columns} FROM judgements WHERE ${where} AND sign > 0 AND NOT ${isRevised}
    UNION ALL ${currentRows(sql`judgements`, sql`${where} AND ${isRevised}`, columns)})`;
}

/** One row for each call that took more than one try. */
export const retriedCalls = (range: TimeRange): Sql => currentRows(sql`retried_calls`, during(range));
