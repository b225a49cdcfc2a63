import type { Database } from '../engine/database';
import { param, raw, sql, type Sql } from '../engine/sql';
import { judgementCounts, spanCounts, type Side } from '../fragments/counts';
import { storedRetention } from '../schema/migrate';

const KEY = raw('origin, service, time, route, peer, outcome, bucket, stored');

/** Adds to `table` whatever it lacks of `expected`, and takes back what it has too much. */
async function reconcile(db: Database, table: Sql, side: Side, day: Sql, expected: Sql): Promise<void> {
  const difference = sql`(
    SELECT ${KEY}, seen, unseen_milli FROM (${expected})
    UNION ALL
    SELECT ${KEY}, -seen, -unseen_milli FROM ${table} WHERE side = ${side} AND stored = ${day})`;
  // Totals are cheap to compare, and leave few hours to compare in full.
  const uneven = await db.queryForWrite<{ hour: number }>(sql`
    SELECT DISTINCT intDiv(toUInt32(time), 3600) AS hour FROM ${difference} GROUP BY hour, outcome HAVING sum(seen) != 0`);
  if (!uneven.length) return;
  const hours = param(
    'Array(UInt32)',
    uneven.map((row) => row.hour),
  );
  await db.command(sql`
    INSERT INTO ${table} (side, ${KEY}, seen, unseen_milli)
    SELECT ${side}, ${KEY}, sum(seen) AS missing, sum(unseen_milli) FROM ${difference}
    WHERE intDiv(toUInt32(time), 3600) IN ${hours} GROUP BY ${KEY} HAVING missing != 0`);
}

/**
 * An insert reaches a table and its rollups one after another, so a crash can leave either without the other.
 * This makes the rollups of what arrived on the given day agree with its raw rows. Nothing may write meanwhile.
 */
async function repairRollups(db: Database, isoDay: string): Promise<void> {
  const day = sql`toDate(${isoDay})`;
  for (const side of ['server', 'client'] as const) {
    const onThatDay = sql`stored = ${day}`;
    const minutes = sql`
      SELECT *, toDateTime(intDiv(start_us, 60000000) * 60, 'UTC') AS time
      FROM (${spanCounts(side, onThatDay)} UNION ALL ${judgementCounts(side, onThatDay)})`;
    await reconcile(db, raw('rollup_minutes'), side, day, minutes);
    const hours = sql`
      SELECT * REPLACE (toStartOfHour(time) AS time) FROM rollup_minutes WHERE side = ${side} AND ${onThatDay}`;
    await reconcile(db, raw('rollup_hours'), side, day, hours);
  }
}

/** Repairs the days on which the latest writes can have fallen. */
export async function repairLatestRollups(db: Database): Promise<void> {
  const days = await db.queryForWrite<{ day: string }>(sql`
    SELECT DISTINCT toString(day) AS day FROM (
      SELECT toDate(intDiv(max(ingested_us), 1000000), 'UTC') AS day FROM spans
      UNION ALL SELECT max(stored) FROM judgements
      UNION ALL SELECT max(stored) FROM rollup_minutes
      UNION ALL SELECT max(stored) FROM rollup_hours
    ) WHERE day > '1970-01-01'`);
  // Once any of a day's spans may have expired, its rollups are meant to have more than they do.
  const keptSinceMs = Date.now() - ((await storedRetention(db))?.rawDays ?? Infinity) * 86_400_000;
  for (const { day } of days) if (Date.parse(day) > keptSinceMs) await repairRollups(db, day);
}
