import type { EventKind } from '@/lib/resilience/event';
import type { TimeRange } from '@/lib/time-range';
import { allOf, sql, type Sql } from '../engine/sql';
import { during } from './time';

/** How far before a range to look for a counter's previous point, or a breaker's last state. */
const LOOKBACK_MS = 3_600_000;
/** A process's first export comes about a minute after it starts. */
const FIRST_EXPORT_MS = 120_000;

export const withLookback = (range: TimeRange): TimeRange => ({ ...range, fromMs: range.fromMs - LOOKBACK_MS });

/**
 * A row for each metric point in the range by which a counter grew: the sample's columns, `increase`, and `since_us`.
 *
 * Each start time makes a series of its own, which covers a restart and two processes that send the same labels.
 * A cumulative series' first point counts in full only if it is known to have been zero lately: it began in the
 * range, or its process was already exporting without it. Otherwise it is the baseline.
 */
export function counterIncreases(range: TimeRange, kinds: readonly EventKind[], service?: string): Sql {
  const nearby = allOf(during(withLookback(range), 'time_us'), service && sql`service = ${service}`);
  return sql`(
    SELECT time_us, kind, service, instance, library, policy, target, state, scope, trigger,
      multiIf(previous_us > 0 AND cumulative, previous_us, start_us > 0, start_us, time_us - 60000000) AS since_us,
      multiIf(
        NOT cumulative, value,
        previous_us > 0, if(value >= previous_value, value - previous_value, value),
        start_us >= time_us, 0,
        start_us >= ${(range.fromMs - FIRST_EXPORT_MS) * 1000} OR first_heard_us < time_us - 5000000, value,
        0) AS increase
    FROM (
      SELECT *, lagInFrame(time_us) OVER series AS previous_us, lagInFrame(value) OVER series AS previous_value
      FROM resilience_samples FINAL
      WHERE ${nearby} AND kind IN ${kinds}
      WINDOW series AS (PARTITION BY series_id, start_us ORDER BY time_us ROWS 1 PRECEDING)
    ) AS points
    LEFT JOIN (
      SELECT service, instance, min(time_us) AS first_heard_us
      FROM resilience_samples WHERE ${nearby} GROUP BY service, instance
    ) AS processes USING (service, instance)
    WHERE ${during(range, 'time_us')} AND increase > 0)`;
}
