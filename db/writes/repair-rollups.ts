import type { Database } from '../engine/database';
import { param, raw, sql, type Sql } from '../engine/sql';
import { byMinuteAndHour, spanVerdictCounts, ROLLUP_KEY, SIDES, spanCounts, type Side } from '../fragments/rollups';
import { IS_SUPERSEDED } from '../fragments/superseded';
import { allSpansKeptSinceMs } from '../schema/retention';

/**
 * An insert reaches a table and its rollups one after another, so a crash can leave either without the other.
 * This makes the rollups of what arrived on the given day agree with its raw rows. Nothing may write meanwhile.
 */
async function repairRollups(db: Database, side: Side, day: Sql): Promise<void> {
  const onThatDay = sql`stored = ${day}`;
  const difference = sql`(
    ${byMinuteAndHour(sql`${spanCounts(side, sql`${onThatDay} AND NOT ${IS_SUPERSEDED}`)} UNION ALL ${spanVerdictCounts(side, onThatDay)}`)}
    UNION ALL
    SELECT ${ROLLUP_KEY}, -seen, -unseen_milli FROM rollups WHERE side = ${side} AND ${onThatDay})`;
  // Totals are cheap to compare, and leave few hours to compare in full.
  const wrongHours = await db.queryForWrite<{ hour: number }>(sql`
    SELECT DISTINCT intDiv(toUInt32(time), 3600) AS hour FROM ${difference}
    GROUP BY grain, hour, outcome HAVING sum(seen) != 0`);
  if (!wrongHours.length) return;
  const hours = param(
    'Array(UInt32)',
    wrongHours.map((row) => row.hour),
  );
  await db.command(sql`
    INSERT INTO rollups (side, ${ROLLUP_KEY}, seen, unseen_milli)
    SELECT ${side}, ${ROLLUP_KEY}, sum(seen) AS missing, sum(unseen_milli) FROM ${difference}
    WHERE intDiv(toUInt32(time), 3600) IN ${hours} GROUP BY ${ROLLUP_KEY} HAVING missing != 0`);
}

/** Adds what `instance_hours` lacks of the view `spans_to_instances`. Its counts have no sign, so none is taken back. */
function repairInstances(db: Database, day: Sql): Promise<void> {
  const key = raw('service, time, version, environment, instance');
  const lacking = (count: string) => raw(`greatest(0, sum(${count} * sign))`);
  return db.command(sql`
    INSERT INTO instance_hours (${key}, stored, first_us, last_us, requests, timeouts, errors, logged, traced)
    SELECT ${key}, ${day}, min(first_us), max(last_us), ${lacking('requests')} AS missing, ${lacking('timeouts')},
      ${lacking('errors')}, max(logged), max(traced)
    FROM (
      SELECT ${key}, first_us, last_us, requests, timeouts, errors, logged, traced, -1 AS sign
      FROM instance_hours WHERE stored = ${day}
      UNION ALL
      SELECT service, toDateTime(intDiv(start_us, 3600000000) * 3600, 'UTC'), version, environment, instance, start_us,
        start_us, 1, reported_outcome = 'timeout', reported_outcome = 'error', origin = 'log', origin != 'log', 1
      FROM spans WHERE served AND toDate(intDiv(ingested_us, 1000000), 'UTC') = ${day}
    ) GROUP BY ${key} HAVING missing > 0`);
}

/** Repairs the days on which the latest writes can have fallen. */
export async function repairLatestRollups(db: Database): Promise<void> {
  const days = await db.queryForWrite<{ day: string }>(sql`
    SELECT DISTINCT toString(day) AS day FROM (
      SELECT toDate(intDiv(max(ingested_us), 1000000), 'UTC') AS day FROM spans
      UNION ALL SELECT max(stored) FROM judgements
      UNION ALL SELECT max(stored) FROM rollups
    ) WHERE day > '1970-01-01'`);
  // An older day's rollups are meant to outlive its spans.
  const keptSinceMs = await allSpansKeptSinceMs(db);
  for (const { day } of days.filter(({ day }) => Date.parse(day) > keptSinceMs)) {
    for (const side of SIDES) await repairRollups(db, side, sql`toDate(${day})`);
    await repairInstances(db, sql`toDate(${day})`);
  }
}
