import type { Database } from '@/db/engine/database';
import { param, sql, type Sql } from '@/db/engine/sql';
import { hexId } from '@/db/fragments/ids';
import { during } from '@/db/fragments/time';
import type { Budgets, Hop } from '@/lib/budgets/budgets';
import { rulesFor, type HopChange } from '@/lib/budgets/replay/changes';
import { recordedCalls } from '@/lib/budgets/replay/recorded-calls';
import { replayTraces, type Replay } from '@/lib/budgets/replay/replay';
import { weighSample, type SampledTrace } from '@/lib/budgets/replay/sample-weights';
import { classifySpan, hopsToReplay, MOST_HOPS, spanFilter, type SpanFilter } from '@/lib/budgets/replay/span-filter';
import { isInRange, type TimeRange } from '@/lib/time-range';
import { duringAny } from '@/db/fragments/sampling';
import { sampleWindows } from '@/lib/sampling/sample-windows';
import { diagnosedTraces, PICK, type Picked } from './sample-traces';
import { isBusy } from '../traffic/busy';
import { rangeWithData } from '../traffic/range-with-data';
import { requestWindows } from '../compare/request-windows';

/** Beyond these numbers of spans, the traces are a random sample. They bound the time that a replay takes. */
const MOST_AFFECTED = 3000;
const MOST_PLAIN = 1000;
const COUNTED_CALLS = 100_000;
/** A count from this many is within a tenth. */
const ENOUGH_AFFECTED = 400;

function lookUp(key: Sql, limits: Map<string, number>, otherwise: Sql): Sql {
  if (!limits.size) return otherwise;
  return sql`transform(${key}, ${[...limits.keys()]}, ${param('Array(Int64)', [...limits.values()])}, ${otherwise})`;
}

/** `classifySpan` in SQL. */
function conditionsOf({ byPeer, byCaller }: SpanFilter, range: TimeRange) {
  const callers = [...new Set([...byCaller.keys(), ...[...byPeer.keys()].map((key) => key.split('\n')[0]!)])];
  const ofCaller = lookUp(sql`toString(service)`, byCaller, sql`toInt64(-1)`);
  const limitUs = lookUp(sql`concat(toString(service), char(10), toString(peer))`, byPeer, ofCaller);
  return {
    matches: sql`${during(range)} AND service IN ${callers} AND ${limitUs} >= 0
      AND (kind = 'client' OR origin = 'proxy' OR (kind != 'server' AND peer != ''))`,
    isAffected: sql`(failure != 'none' OR untimed OR duration_us > ${limitUs})`,
  };
}

/** A library's timer may cut off a call whose span then ends well, so no column of the span shows it. */
function tracesWithEvents(db: Database, range: TimeRange, hops: Hop[]): Promise<(Picked & { stored: number })[]> {
  const isTimeout = sql`kind = 'timeout' AND duration_ms > 0 AND notEmpty(trace_id) AND ${during(range, 'time_us')}
    AND service IN ${hops.map(({ caller }) => caller)}`;
  return db.query(sql`
    SELECT ${hexId('trace_id')} AS id, intDiv(min(time_us), 1000) - toInt64(max(assumeNotNull(duration_ms))) AS fromMs,
      intDiv(max(time_us), 1000) + 1 AS toMs, count() OVER () AS stored
    FROM events WHERE ${isTimeout} GROUP BY trace_id ORDER BY cityHash64(trace_id) LIMIT ${MOST_AFFECTED}`);
}

/** The spans that a replay concerns. If far more are affected than can be replayed, a sample of a busy range counts them. */
async function countCalls(
  db: Database,
  range: TimeRange,
  hops: Hop[],
  { matches, isAffected }: Record<'matches' | 'isAffected', Sql>,
) {
  async function countIn(windows: TimeRange[], scale: number) {
    const [row] = await db.query<{ affected: number; plain: number }>(sql`
      SELECT countIf(${isAffected}) AS affected, count() - affected AS plain FROM spans WHERE ${matches} AND ${duringAny(windows)}`);
    return { affected: Math.round(row!.affected * scale), plain: Math.round(row!.plain * scale) };
  }
  if (!(await isBusy(db, range))) return countIn([range], 1);
  const callers = { side: 'client', services: hops.map(({ caller }) => caller) } as const;
  const { windows, scale } = await requestWindows(db, range, callers, COUNTED_CALLS);
  const estimate = await countIn(windows, scale);
  const isEnough = estimate.affected > Math.max(2 * MOST_AFFECTED, scale * ENOUGH_AFFECTED);
  return scale === 1 || isEnough ? estimate : countIn([range], 1);
}

/** What the changes would have done to the range's stored traces. `shown` limits the hops that are reported. */
export async function replay(
  db: Database,
  range: TimeRange,
  budgets: Budgets,
  changes: HopChange[],
  shown?: Hop[],
): Promise<Replay> {
  const concerned = hopsToReplay(changes, budgets, shown);
  const hops = concerned.slice(0, MOST_HOPS);
  const omittedHops = concerned.length - hops.length;
  if (!hops.length) return { hops: [], omittedHops, estimated: 'none' };
  const filter = spanFilter(hops, changes);
  const { matches, isAffected } = conditionsOf(filter, range);
  const stored = await countCalls(db, range, hops, { matches, isAffected });
  async function pick(where: Sql, total: number, most: number): Promise<Picked[]> {
    const pickIn = (windows: TimeRange[]) =>
      db.query<Picked>(sql`
        SELECT ${PICK} FROM spans WHERE ${matches} AND ${where} AND ${duringAny(windows)} ORDER BY cityHash64(trace_id) LIMIT ${most}`);
    if (total <= most || !(await isBusy(db, range))) return total ? pickIn([range]) : [];
    const inWindows = await pickIn(sampleWindows(await rangeWithData(db, range), total, most));
    // A short burst can fall between the windows.
    return inWindows.length >= most / 2 ? inWindows : pickIn([range]);
  }
  const [affected, plain, withEvents] = await Promise.all([
    pick(isAffected, stored.affected, MOST_AFFECTED),
    pick(sql`NOT ${isAffected}`, stored.plain, MOST_PLAIN),
    tracesWithEvents(db, range, hops),
  ]);

  const callers = new Set(hops.map(({ caller }) => caller));
  // By the request, since a log line and a trace with different ids may both lead to it.
  const sample = new Map<string, SampledTrace>();
  for await (const { diagnosis, trace, names } of diagnosedTraces(db, [...affected, ...plain, ...withEvents])) {
    const inRange = trace.spans.filter(({ startUs }) => isInRange(startUs / 1000, range));
    const classes = inRange.map((span) => classifySpan(span, filter));
    const { traceId, spanId } = diagnosis.tree.roots[0]!.span;
    sample.set(traceId + spanId, {
      calls: recordedCalls(diagnosis, trace.events, names),
      affected: classes.filter((each) => each === 'affected').length,
      plain: classes.filter((each) => each === 'plain').length,
      hasEvent: trace.events.some(
        ({ kind, durationMs, service }) => kind === 'timeout' && !!durationMs && callers.has(service),
      ),
    });
  }
  const events = withEvents[0]?.stored ?? 0;
  const { traces, estimated } = weighSample(
    [...sample.values()],
    { ...stored, events },
    {
      affected: affected.length < stored.affected,
      plain: plain.length < stored.plain,
      events: withEvents.length < events,
    },
  );
  return { hops: replayTraces(traces, rulesFor(changes, budgets), hops, range), omittedHops, estimated };
}
