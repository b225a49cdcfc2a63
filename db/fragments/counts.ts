import { rangePieces, withSubtraction } from '@/lib/rollups/range-pieces';
import { HOUR_MS, type TimeRange } from '@/lib/time-range';
import { allOf, raw, sql, type Sql } from '../engine/sql';
import { spanVerdictCounts, spanCounts, type Side } from './rollups';
import { anyOf, during, rolledUpDuring } from './time';

export interface CountFilter {
  side: Side;
  /** All of them if absent. */
  services?: readonly string[];
  route?: string;
  peer?: string;
  /** False if none of the services sends both a log and spans, which spares a subquery. */
  doubled?: boolean;
}

export const matching = ({ services, route, peer }: Omit<CountFilter, 'side'>): Sql =>
  allOf(services && sql`service IN ${services}`, route && sql`route = ${route}`, peer && sql`peer = ${peer}`);

/** A gateway that sends both logs and spans counts once: by its log, which is never sampled, in the hours that has one. */
export function countedOnce(range: TimeRange, { side, services, doubled }: CountFilter, timeMs: Sql): Sql {
  if (doubled === false) return raw('1');
  const hours = { fromMs: Math.floor(range.fromMs / HOUR_MS) * HOUR_MS, toMs: range.toMs };
  return sql`(origin = 'log' OR (service, toUInt32(intDiv(${timeMs}, 3600000))) NOT IN (
    SELECT DISTINCT service, toUInt32(intDiv(toUInt32(time), 3600)) FROM rollups
    WHERE grain = 'hour' AND side = ${side} AND origin = 'log' AND ${matching({ services })} AND ${rolledUpDuring(hours)}))`;
}

export interface CountOptions {
  /** Give it when grouping by time, so that no row straddles two steps. */
  stepMs?: number;
  /**
   * Most of an hour may be read as the whole hour less its other minutes, which is far fewer rows. Only for sums over
   * whole hours or the whole range. A group may then add up to nothing, so keep those `HAVING sum(seen) > 0`.
   */
  bySubtraction?: boolean;
}

/**
 * A table of `time_ms, service, route, peer, origin, outcome, bucket, seen, weight` that covers the range exactly.
 * `weight` is `seen` plus what sampling left out; `weight_milli` has it in whole thousandths, which add up exactly.
 * Rows are signed: only their sums mean anything.
 */
export function counts(range: TimeRange, filter: CountFilter & CountOptions): Sql {
  const { side, services, stepMs, bySubtraction } = filter;
  const pieces = rangePieces(range, stepMs);
  const { hours, minutes, less, raw: edges } = bySubtraction ? withSubtraction(pieces, Date.now()) : pieces;
  const columns = sql`service, ${raw(side === 'server' ? "target AS route, '' AS peer" : "'' AS route, target AS peer")},
    origin, outcome, bucket, seen, seen * 1000 + unseen_milli AS weight_milli, weight_milli / 1000 AS weight`;
  const wanted = sql`${matching(filter)} AND ${countedOnce(range, filter, raw('time_ms'))}`;

  const inMinutes = (some: TimeRange[]) => some.map((piece) => sql`grain = 'minute' AND ${rolledUpDuring(piece)}`);
  const read = [
    ...hours.map((piece) => sql`grain = 'hour' AND ${rolledUpDuring(piece)}`),
    ...inMinutes([...minutes, ...less]),
  ];
  const rollups = less.length
    ? sql`(SELECT * REPLACE (seen * sign AS seen, unseen_milli * sign AS unseen_milli)
        FROM (SELECT *, if(${anyOf(inMinutes(less))}, -1, 1) AS sign FROM rollups))`
    : raw('rollups');
  const rolledUp = sql`
    SELECT toInt64(time) * 1000 AS time_ms, ${columns} FROM ${rollups} WHERE side = ${side} AND ${anyOf(read)} AND ${wanted}`;
  if (!edges.length) return sql`(${rolledUp})`;

  const atEdges = sql`${matching({ services })} AND ${anyOf(edges.map((edge) => during(edge)))}`;
  const exact = sql`
    SELECT intDiv(start_us, 1000) AS time_ms, ${columns}
    FROM (${spanCounts(side, atEdges)} UNION ALL ${spanVerdictCounts(side, atEdges)}) WHERE ${wanted}`;
  return read.length ? sql`(${rolledUp} UNION ALL ${exact})` : sql`(${exact})`;
}

/** Whole numbers cancel exactly, so a bucket that was taken back is left out. */
const inRequests = (milli: Sql): Sql => sql`tuple(${milli}.1, arrayMap(milli -> milli / 1000, ${milli}.2))`;

/** Aggregates rows of `counts` into a `Histogram`. */
export const HISTOGRAM = inRequests(sql`sumMap([bucket], [weight_milli])`);

export const histogramIf = (condition: Sql): Sql => inRequests(sql`sumMapIf([bucket], [weight_milli], ${condition})`);
