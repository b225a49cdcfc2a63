// Applies the rule of lib/resilience/same-event.ts to a time range.
import { wholeBuckets } from '@/lib/charts/buckets';
import type { EventKind } from '@/lib/resilience/event';
import { LIBRARIES_OMITTING_POLICY, PAUSE_US, THROWN_ON_SPAN } from '@/lib/resilience/same-event';
import { DAY_MS, type TimeRange } from '@/lib/time-range';
import type { Database } from '../engine/database';
import { allOf, raw, sql, type Sql } from '../engine/sql';
import { counterIncreases, withLookback } from './counter-increases';
import { NO_TRACE } from './ids';
import { during } from './time';

/** Reports of the same subject may be of the same event. Instances are pooled, because each way names them differently. */
const SUBJECT = sql`cityHash64(service, library, kind, if(library IN ${LIBRARIES_OMITTING_POLICY}, '', policy))`;
const CHANNEL = raw(`concat(source, ' ', channel)`);
const SLOT = raw(`intDiv(time_us, ${PAUSE_US})`);

const matching = (range: TimeRange, kinds: readonly EventKind[], service?: string): Sql =>
  allOf(sql`kind IN ${kinds}`, during(range, 'time_us'), service && sql`service = ${service}`);

/** For each subject and each burst of reports, the slots of time of the best channel. */
function bestChannels(wanted: Sql): Sql {
  return sql`(
    SELECT subject, uncertain, slot, way, is_own, reports FROM (
      SELECT *, argMax(way, (is_own, total, startsWith(way, 'log'), way)) OVER (PARTITION BY subject, uncertain, burst) AS best
      FROM (
        SELECT *, sum(reports) OVER (PARTITION BY subject, uncertain, burst, way) AS total
        FROM (
          SELECT *, sum(follows_pause) OVER (PARTITION BY subject, uncertain ORDER BY slot) AS burst
          FROM (
            SELECT *, slot - lagInFrame(slot) OVER (PARTITION BY subject, uncertain ORDER BY slot ROWS 1 PRECEDING) > 1 AS follows_pause
            FROM (
              SELECT ${SUBJECT} AS subject, time_uncertain AS uncertain, ${SLOT} AS slot, ${CHANNEL} AS way,
                source != 'exception' AND channel != ${THROWN_ON_SPAN} AS is_own, sum(count) AS reports
              FROM events WHERE ${wanted} GROUP BY subject, uncertain, slot, way, is_own)))))
    WHERE way = best)`;
}

/**
 * The share of each slot's reports that counts. A report whose time is uncertain cannot be matched by its time, so
 * such reports count only as far as they exceed what other channels and the counters reported in the whole range.
 */
function countedShares(
  range: TimeRange,
  kinds: readonly EventKind[],
  service: string | undefined,
  counters: boolean,
): Sql {
  const counted = counters
    ? sql`SELECT ${SUBJECT} AS subject, sum(increase) AS by_counters FROM ${counterIncreases(range, kinds, service)} GROUP BY subject`
    : sql`SELECT toUInt64(0) AS subject, 0. AS by_counters`;
  return sql`(
    SELECT subject, uncertain, slot, way,
      multiIf(NOT uncertain, 1, others_are_own AND NOT is_own, 0, 1 - greatest(by_others, by_counters - by_same) / unplaced) AS share
    FROM (
      SELECT *, sumIf(reports, uncertain) OVER whole AS unplaced,
        sumIf(reports, NOT uncertain AND has_uncertain) OVER whole AS by_same,
        sumIf(reports, NOT has_uncertain) OVER whole AS by_others,
        max(is_own AND NOT uncertain) OVER whole AS others_are_own
      FROM (
        SELECT *, max(uncertain) OVER (PARTITION BY subject, way) AS has_uncertain
        FROM ${bestChannels(matching(range, kinds, service))})
      WINDOW whole AS (PARTITION BY subject)
    ) AS slots
    LEFT JOIN (${counted}) AS totals USING (subject))`;
}

/** What counters counted beyond the events that came one by one in the same interval. */
function counterSurplus(range: TimeRange, kinds: readonly EventKind[], service?: string): Sql {
  const soFar = sql`(
    SELECT ${SUBJECT} AS of_counter, intDiv(time_us, 1000000) AS second,
      sum(arrayMax(sumMap([${CHANNEL}], [count]).2)) OVER (PARTITION BY of_counter ORDER BY second) AS running
    FROM events WHERE ${matching(withLookback(range), kinds, service)} AND NOT time_uncertain GROUP BY of_counter, second)`;
  return sql`(
    SELECT *, increase * (1 - known / sum(increase) OVER (PARTITION BY counter, instance, to_second)) AS beyond
    FROM (
      SELECT grown.*, at_end.running - before.running AS known
      FROM (
        SELECT *, ${SUBJECT} AS counter, intDiv(since_us, 1000000) AS from_second, intDiv(time_us, 1000000) AS to_second
        FROM ${counterIncreases(range, kinds, service)}
      ) AS grown
      ASOF LEFT JOIN ${soFar} AS at_end ON grown.counter = at_end.of_counter AND grown.to_second >= at_end.second
      ASOF LEFT JOIN ${soFar} AS before ON grown.counter = before.of_counter AND grown.from_second > before.second))`;
}

/**
 * Which tables have reports of these kinds on the days that the range touches. Planning `countedEvents` takes 30 ms on
 * empty tables, and 50 ms more with counters, while many installs send neither. One statement serves a whole page.
 */
export async function reportsOf(db: Database, range: TimeRange, kinds: readonly string[]) {
  const days = during(wholeBuckets(withLookback(range), { stepMs: DAY_MS, originMs: 0 }), 'time_us');
  const rows = await db.query<{ source: string; kind: string }>(sql`
    SELECT DISTINCT 'events' AS source, toString(kind) AS kind FROM events WHERE ${days}
    UNION ALL SELECT DISTINCT 'counters', toString(kind) FROM resilience_samples WHERE ${days}`);
  const sources = rows.filter(({ kind }) => kinds.includes(kind)).map(({ source }) => source);
  return { any: sources.length > 0, counters: sources.includes('counters') };
}

/** The rows of a query on `countedEvents`. It is not run if nothing was reported, so it must have a GROUP BY. */
export async function queryEvents<Row>(
  db: Database,
  { range, kinds, service }: { range: TimeRange; kinds: readonly EventKind[]; service?: string },
  queryOn: (events: Sql) => Sql,
): Promise<Row[]> {
  const { any, counters } = await reportsOf(db, range, kinds);
  return any ? db.query<Row>(queryOn(countedEvents(range, kinds, service, counters))) : [];
}

/**
 * Resilience events with each one counted once, whichever of logs, spans and metrics reported it. `sum(times)` counts
 * them. Not for transitions: those need their order, which breakers.ts works out.
 */
export function countedEvents(range: TimeRange, kinds: readonly EventKind[], service?: string, counters = true): Sql {
  const shared = raw('time_us, kind, service, instance, library, policy, target, scope, trigger');
  const oneByOne = sql`
    SELECT ${shared}, count * share AS times, trace_id, span_id, duration_ms, fallback_kind, failed, injected
    FROM (
      SELECT *, ${SUBJECT} AS subject, time_uncertain AS uncertain, ${SLOT} AS slot, ${CHANNEL} AS way
      FROM events WHERE ${matching(range, kinds, service)}
    ) AS reported
    INNER JOIN ${countedShares(range, kinds, service, counters)} AS shares USING (subject, uncertain, slot, way)
    WHERE share > 0`;
  if (!counters) return sql`(${oneByOne})`;
  return sql`(
    ${oneByOne}
    UNION ALL
    SELECT ${shared}, beyond, ${NO_TRACE}, toFixedString('', 8), NULL, '', false, false
    FROM ${counterSurplus(range, kinds, service)} WHERE beyond > 0)`;
}
