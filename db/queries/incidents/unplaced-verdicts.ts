import { sql, type Sql } from '@/db/engine/sql';
import { duringAny } from '@/db/fragments/sampling';
import { currentRows } from '@/db/fragments/signed-rows';
import { during, widened } from '@/db/fragments/time';
import { MINUTE_MS, type TimeRange } from '@/lib/time-range';

// Span verdicts from before migration 012 do not say where a timeout happened. Their spans do, until they expire.

/** The culprit's span starts within this long of its request: it allows for a queue, and for clocks that differ. */
const SPAN_REACH_MS = 2 * MINUTE_MS;

/** These span verdicts, with the columns of a `TimeoutPlace` as lib/incidents/timeout-place.ts would give them. */
export function placedBySpans(timeouts: Sql, periods: TimeRange[]): Sql {
  const nearby = duringAny(periods.map((period) => widened(period, SPAN_REACH_MS)));
  const culpritSpans = sql`(SELECT culprit_span_id FROM (${timeouts}))`;
  return sql`
    SELECT timeouts.*, attempt_address AS address, own_service = culprit_service AS is_own,
      multiIf(is_own, own_instance, is_answered, answer_instance, own_address) AS instance,
      if(is_own, '', own_instance) AS callerInstance
    FROM (${timeouts}) AS timeouts
    LEFT JOIN (
      SELECT parent_span_id AS request_span, toString(argMax(address, duration_us)) AS attempt_address FROM spans
      WHERE ${nearby} AND origin = 'log' AND kind = 'client' AND parent_span_id IN (SELECT span_id FROM (${timeouts}))
      GROUP BY request_span
    ) AS attempts ON span_id = request_span
    LEFT JOIN (
      SELECT span_id AS own_span, trace_id AS own_trace, max(origin = 'log') AS own_is_log,
        toString(any(service)) AS own_service, toString(any(instance)) AS own_instance,
        toString(any(address)) AS own_address
      FROM spans WHERE ${nearby} AND span_id IN ${culpritSpans} GROUP BY own_span, own_trace
    ) AS own ON culprit_span_id = own_span AND (own_is_log OR trace_id = own_trace)
    LEFT JOIN (
      SELECT parent_span_id AS call_span, trace_id AS call_trace, true AS is_answered,
        toString(any(instance)) AS answer_instance FROM spans
      WHERE ${nearby} AND served AND parent_span_id IN ${culpritSpans} AND call_span != '' GROUP BY call_span, call_trace
    ) AS answers ON culprit_span_id = call_span AND trace_id = call_trace`;
}

/** Selects `service, peer, count` as lib/rollups/given-up.ts would, for the span verdicts of timeouts in `windows`. */
export function givenUpBySpans(requests: Sql, range: TimeRange, windows: TimeRange[]): Sql {
  const timeouts = sql`SELECT trace_id, min(start_us + duration_us) AS gave_up_us FROM (${requests}) GROUP BY trace_id`;
  const ownTimeouts = currentRows(
    sql`judgements`,
    sql`${during(range)} AND outcome = 'timeout'`,
    sql`start_us, span_id`,
  );
  return sql`
    SELECT service, if(kind = 'client', toString(called), '') AS peer, round(sum(weight)) AS count
    FROM (
      SELECT trace_id, service, kind, peer AS called, weight, start_us, start_us + duration_us AS end_us FROM spans
      WHERE ${during(range)} AND ${duringAny(windows)} AND origin != 'log'
        AND (kind = 'server' OR (kind = 'client' AND called != '')) AND trace_id IN (SELECT trace_id FROM (${timeouts}))
        AND (start_us, span_id) NOT IN ${ownTimeouts}
    ) AS running
    JOIN (${timeouts}) AS timeouts USING (trace_id)
    WHERE end_us > gave_up_us AND (kind = 'server' OR start_us < gave_up_us) GROUP BY service, peer`;
}
