import type { Outcome } from '@/lib/telemetry/outcome';
import type { TimeRange } from '@/lib/time-range';
import { NO_RULES, type Rules } from '@/lib/incidents/attribution/rules';
import { allOf, sql, type Sql } from '../engine/sql';
import { countedOnce, matching } from './counts';
import { currentRows } from './signed-rows';
import { onSide, type Side } from './rollups';
import { during } from './time';
import { attributedVerdicts, hasCulprit } from './attributed-verdicts';

/**
 * Matches a span with its span verdict, in both tables. Span ids can repeat in other traces, so the trace id is part of
 * it. Not for a log line: its span id is unique, and it is diagnosed under the id of the trace that it joins.
 */
export const SPAN_KEY = sql`cityHash64(start_us, span_id, if(origin = 'log', 0, cityHash64(trace_id)))`;

export interface VerdictFilter {
  side: Side;
  /** A condition on the columns of `spans`. */
  where?: Sql;
  /** If `where` allows only these, naming them too spares reading the others' span verdicts. */
  services?: readonly string[];
  outcomes?: readonly Outcome[];
  culprit?: string;
  caller?: string;
  /** The incident stage's rules. Without them, each request keeps the culprit of its own verdict. */
  rules?: Rules;
  /** See `CountFilter`. */
  doubled?: boolean;
}

const spanVerdictsFor = (range: TimeRange, { side, services }: VerdictFilter): Sql =>
  sql`side = ${side} AND ${during(range)} AND ${matching({ services })}`;

/** With the columns of `attributedVerdicts`. A call has no culprit, so on that side there are no rules. */
export const verdictsOf = (range: TimeRange, { side, services, rules = NO_RULES }: VerdictFilter): Sql =>
  attributedVerdicts(range, { side, services, doubled: false }, rules);

function hasWantedVerdict(range: TimeRange, filter: VerdictFilter): Sql | null {
  const { outcomes, culprit, caller } = filter;
  const spansWhere = (condition: Sql) =>
    currentRows(sql`judgements`, sql`${spanVerdictsFor(range, filter)} AND ${condition}`, sql`${SPAN_KEY} AS span_key`);
  if (culprit || caller) {
    const blamed = allOf(
      !!outcomes?.length && sql`outcome IN ${outcomes}`,
      culprit && hasCulprit({ service: culprit }),
      caller && sql`culprit_caller = ${caller}`,
    );
    return sql`${SPAN_KEY} IN (SELECT ${SPAN_KEY} FROM ${verdictsOf(range, filter)} WHERE ${blamed})`;
  }
  if (!outcomes?.length) return null;
  // The outcome that a span reported holds, unless its verdict moves it into the wanted outcomes or out of them.
  const reported = sql`(reported_outcome IN ${outcomes})`;
  return sql`${reported} != (${SPAN_KEY} IN ${spansWhere(sql`(outcome IN ${outcomes}) != ${reported}`)})`;
}

/** The filter as a condition on the table `spans`. */
export const spansPassing = (range: TimeRange, filter: VerdictFilter): Sql =>
  allOf(
    during(range),
    onSide(filter.side),
    filter.where,
    hasWantedVerdict(range, filter),
    countedOnce(range, { side: filter.side, doubled: filter.doubled }, sql`intDiv(start_us, 1000)`),
  );

/** Spans with all their columns, and also their true `outcome` and `culprit_service`, `_caller`, `_cause`, `_span_id`. */
export const spansWithVerdicts = (range: TimeRange, filter: VerdictFilter): Sql => sql`(
  SELECT own.*, if(has_verdict, verdict_outcome, reported_outcome) AS outcome,
    culprit_service, culprit_caller, culprit_cause, culprit_span_id, renamed_peer, inferred, placed
  FROM (SELECT *, ${SPAN_KEY} AS span_key FROM spans WHERE ${spansPassing(range, filter)}) AS own
  LEFT ANY JOIN (
    SELECT ${SPAN_KEY} AS verdict_span, 1 AS has_verdict, outcome AS verdict_outcome,
      culprit_service, culprit_caller, culprit_cause, culprit_span_id, renamed_peer, inferred, placed
    FROM ${verdictsOf(range, filter)}
  ) AS span_verdict ON span_key = verdict_span)`;
