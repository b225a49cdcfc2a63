import type { Outcome } from '@/lib/telemetry/outcome';
import type { TimeRange } from '@/lib/time-range';
import { allOf, sql, type Sql } from '../engine/sql';
import { countedOnce, matching } from './counts';
import { onSide, type Side } from './rollups';
import { standing } from './ledgers';
import { during } from './time';

const JUDGED = sql`start_us, span_id, outcome, culprit_service, culprit_caller, culprit_cause, culprit_span_id`;

export interface JudgedFilter {
  side: Side;
  /** A condition on the columns of `spans`. */
  where?: Sql;
  /** If `where` allows only these, naming them too spares reading the others' judgements. */
  services?: readonly string[];
  outcomes?: readonly Outcome[];
  culprit?: string;
  caller?: string;
  /** See `CountFilter`. */
  doubled?: boolean;
}

/** Spans with all their columns, and also their true `outcome` and `culprit_service`, `_caller`, `_cause`, `_span_id`. */
export function judgedSpans(
  range: TimeRange,
  { side, where, outcomes, culprit, caller, doubled, services }: JudgedFilter,
): Sql {
  const inRange = sql`side = ${side} AND ${during(range)} AND ${matching({ services })}`;
  const wanted = allOf(
    !!outcomes?.length && sql`outcome IN ${outcomes}`,
    culprit && sql`culprit_service = ${culprit}`,
    caller && sql`culprit_caller = ${caller}`,
  );
  // Narrows the spans before the join, so it may let too many through. One that is not judged yet has only its own account.
  const judgedSo = sql`start_us IN (SELECT start_us FROM judgements WHERE ${inRange} AND ${wanted})`;
  const candidates =
    culprit || caller ? judgedSo : !!outcomes?.length && sql`reported_outcome IN ${outcomes} OR ${judgedSo}`;
  const once = countedOnce(range, { side, doubled }, sql`intDiv(start_us, 1000)`);

  // Not joined by trace id: a log line with only a request id is judged under the id of the trace that it joins.
  return sql`(
    SELECT * FROM (
      SELECT own.*, if(judged, judged_outcome, reported_outcome) AS outcome,
        culprit_service, culprit_caller, culprit_cause, culprit_span_id
      FROM (SELECT * FROM spans WHERE ${allOf(during(range), onSide(side), where, candidates, once)}) AS own
      LEFT ANY JOIN (
        SELECT start_us AS judged_start, span_id AS judged_span, 1 AS judged, outcome AS judged_outcome,
          culprit_service, culprit_caller, culprit_cause, culprit_span_id
        FROM ${standing(sql`judgements`, inRange, JUDGED)}
      ) AS judgement ON start_us = judged_start AND span_id = judged_span
    ) WHERE ${wanted})`;
}
