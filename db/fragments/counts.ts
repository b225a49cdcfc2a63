import { HOUR_MS, rangePieces } from '@/lib/rollups/range-pieces';
import type { TimeRange } from '@/lib/time-range';
import { allOf, join, raw, sql, type Sql } from '../engine/sql';
import { anyOf, during, rolledUpDuring } from './time';

/** Requests served, or calls made. */
export type Side = 'server' | 'client';

export interface CountFilter {
  side: Side;
  /** All of them if absent. */
  services?: readonly string[];
  route?: string;
  peer?: string;
  /** False if none of the services sends both a log and spans, which spares a subquery. */
  doubled?: boolean;
}

export const onSide = (side: Side): Sql => raw(side === 'server' ? 'served' : "kind = 'client'");

const BUCKET = sql`toUInt16(multiIf(untimed, 0, duration_us < 1, 1, 2 + ceil(200 * log10(greatest(duration_us, 1)))))`;
const UNSEEN = sql`toInt64(round((weight - 1) * 1000))`;

/** What spans add to the rollups, as the view `spans_to_minutes` has it, but with exact times. */
export const spanCounts = (side: Side, where: Sql): Sql => sql`
  SELECT start_us, origin, service, ${raw(side === 'server' ? "route, '' AS peer" : "'' AS route, peer")},
    reported_outcome AS outcome, ${BUCKET} AS bucket, toDate(intDiv(ingested_us, 1000000), 'UTC') AS stored,
    toInt64(1) AS seen, ${UNSEEN} AS unseen_milli
  FROM spans WHERE ${onSide(side)} AND ${where}`;

/** What judgements add to the rollups, as the view `judgements_to_minutes` has it. Same columns as `spanCounts`. */
export const judgementCounts = (side: Side, where: Sql): Sql => sql`
  SELECT start_us, origin, service, route, peer, if(move = 1, outcome, reported_outcome) AS outcome,
    ${BUCKET} AS bucket, stored, toInt64(move * sign) AS seen, move * sign * ${UNSEEN} AS unseen_milli
  FROM (SELECT * FROM judgements WHERE side = ${side} AND outcome != reported_outcome AND ${where})
  ARRAY JOIN [-1, 1] AS move`;

export const matching = ({ services, route, peer }: Omit<CountFilter, 'side'>): Sql =>
  allOf(services && sql`service IN ${services}`, route && sql`route = ${route}`, peer && sql`peer = ${peer}`);

/** A gateway that sends both logs and spans counts once: by its log, which is never sampled, in the hours that has one. */
export function countedOnce(range: TimeRange, { side, services, doubled }: CountFilter, timeMs: Sql): Sql {
  if (doubled === false) return raw('1');
  const hours = { fromMs: Math.floor(range.fromMs / HOUR_MS) * HOUR_MS, toMs: range.toMs };
  return sql`(origin = 'log' OR (service, toUInt32(intDiv(${timeMs}, 3600000))) NOT IN (
    SELECT DISTINCT service, toUInt32(intDiv(toUInt32(time), 3600)) FROM rollup_hours
    WHERE side = ${side} AND origin = 'log' AND ${matching({ services })} AND ${rolledUpDuring(hours)}))`;
}

/**
 * A table of `time_ms, service, route, peer, origin, outcome, bucket, seen, weight` that covers the range exactly.
 * `weight` is `seen` plus what sampling left out. Rows are signed: only their sums mean anything.
 * Give `stepMs` when grouping by time, so that no row straddles two steps.
 */
export function counts(range: TimeRange, filter: CountFilter & { stepMs?: number }): Sql {
  const { hours, minutes, raw: edges } = rangePieces(range, filter.stepMs);
  const columns = sql`service, route, peer, origin, outcome, bucket, seen, unseen_milli`;
  const rolledUp = (table: string, pieces: TimeRange[]) => sql`
    SELECT toInt64(time) * 1000 AS time_ms, ${columns} FROM ${raw(table)}
    WHERE side = ${filter.side} AND ${matching(filter)} AND ${anyOf(pieces.map(rolledUpDuring))}`;
  const atEdges = sql`${matching(filter)} AND ${anyOf(edges.map((edge) => during(edge)))}`;
  const exact = (source: Sql) => sql`SELECT intDiv(start_us, 1000) AS time_ms, ${columns} FROM (${source})`;

  const sources = [
    ...(hours.length ? [rolledUp('rollup_hours', hours)] : []),
    ...(minutes.length ? [rolledUp('rollup_minutes', minutes)] : []),
    ...(edges.length ? [spanCounts, judgementCounts].map((source) => exact(source(filter.side, atEdges))) : []),
  ];
  return sql`(
    SELECT time_ms, service, route, peer, origin, outcome, bucket, seen, seen + unseen_milli / 1000 AS weight
    FROM (${join(sources, ' UNION ALL ')}) WHERE ${countedOnce(range, filter, raw('time_ms'))})`;
}

/** Aggregates rows of `counts` into a `Histogram`. */
export const HISTOGRAM = sql`sumMap([bucket], [weight])`;

export const histogramIf = (condition: Sql): Sql => sql`sumMapIf([bucket], [weight], ${condition})`;
