import type { Database } from '@/db/engine/database';
import { sql, type Sql } from '@/db/engine/sql';
import type { TimeRange } from '@/lib/time-range';
import { GATEWAY } from '../data/shop';
import { PAGE_SIZE, type Questions, type Totals } from '../harness/questions';

const between = ({ fromMs, toMs }: TimeRange): Sql =>
  sql`Timestamp >= fromUnixTimestamp64Milli(${fromMs}) AND Timestamp < fromUnixTimestamp64Milli(${toMs})`;

const requestsIn = (range: TimeRange): Sql =>
  sql`ServiceName = ${GATEWAY} AND SpanKind = 'Server' AND ${between(range)}`;

const TIMED_OUT = sql`SpanAttributes['http.response.status_code'] = '504'`;

// The default `quantile` samples, and misses p99 by more than the 1% that Hopwatch promises.
const TOTALS = sql`count() AS requests, countIf(${TIMED_OUT}) AS timeouts,
  quantilesDD(0.005, 0.5, 0.95, 0.99)(Duration / 1e6) AS percentilesMs`;

/** The questions as someone who knows the stock table would ask them: by its sort key, indexes and lookup table. */
export function baselineQuestions(db: Database): Questions {
  const latest = async (range: TimeRange, condition: Sql) => {
    const rows = await db.query<{ TraceId: string }>(sql`
      SELECT TraceId, SpanId, Timestamp, Duration, SpanName, StatusCode FROM otel_traces
      WHERE ${requestsIn(range)} AND ${condition} ORDER BY Timestamp DESC LIMIT ${PAGE_SIZE}`);
    return rows.map((row) => row.TraceId);
  };
  return {
    async overview(range, stepMs) {
      const totalsBy = (key: Sql) =>
        db.query<Totals>(
          sql`SELECT ${key} AS key, ${TOTALS} FROM otel_traces WHERE ${requestsIn(range)} GROUP BY key ORDER BY key`,
        );
      const [[total], steps, routes] = await Promise.all([
        totalsBy(sql`'all'`),
        totalsBy(sql`intDiv(toUnixTimestamp64Milli(Timestamp), ${stepMs}) * ${stepMs}`),
        // A span's name holds its route, and is far cheaper to read than the attribute.
        totalsBy(sql`splitByChar(' ', SpanName)[2]`),
      ]);
      return { total: total!, steps, routes };
    },

    async trace(id) {
      const bound = (edge: Sql) => sql`(SELECT ${edge} FROM otel_traces_trace_id_ts WHERE TraceId = ${id})`;
      const rows = await db.query<{ SpanId: string }>(sql`
        SELECT * FROM otel_traces
        WHERE TraceId = ${id} AND Timestamp >= ${bound(sql`min(Start)`)} AND Timestamp < ${bound(sql`max(End) + 1`)}`);
      return rows.map((row) => row.SpanId).sort();
    },

    timeouts: (range) => latest(range, sql`StatusCode = 'Error' AND ${TIMED_OUT}`),
    // As on the Requests page, a request matches through any span of its trace.
    withAttribute: (range, key, value) =>
      latest(
        range,
        sql`TraceId IN (
        SELECT TraceId FROM otel_traces
        WHERE ${between(range)} AND has(mapValues(SpanAttributes), ${value}) AND SpanAttributes[${key}] = ${value})`,
      ),
  };
}
