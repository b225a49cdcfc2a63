import type { Database } from '@/db/engine/database';
import { sql, type Sql } from '@/db/engine/sql';
import { hexId } from '@/db/fragments/ids';
import { retriedCalls } from '@/db/fragments/signed-rows';
import { anyOf, during, rolledUpDuring, widened } from '@/db/fragments/time';
import { peerNames } from '@/lib/budgets/peer-names';
import { observeCalls } from '@/lib/budgets/read-traces';
import type { CallObservation } from '@/lib/budgets/observation';
import { gatewayProductOf } from '@/lib/budgets/snippets/snippets';
import { groupBy } from '@/lib/collections';
import { diagnose } from '@/lib/diagnosis/diagnose';
import { serviceLinks } from '@/lib/diagnosis/service-links';
import { mergeRanges } from '@/lib/rollups/merge-ranges';
import { MINUTE_MS, type TimeRange } from '@/lib/time-range';
import { mapInSlices } from '@/db/time-slice';
import { assembleTraces } from '../diagnoser/assemble-traces';
import { storedLinks } from '../diagnoser/service-links';
import { selectSpans } from '../traces/select-telemetry';
import { servicesInScope } from '../traffic/services';

export const MOST_ROUTES = 250;
const MOST_LIMIT_TRACES = 600;
const MOST_WINDOWS = 48;
/** This bounds the spans in memory, and how long the diagnosis holds up other work. */
const TRACES_PER_READ = 1500;
/** How far from a sampled span the rest of its trace is looked for, besides the span's own length. */
const TRACE_MARGIN_MS = 2 * MINUTE_MS;

export interface Picked extends TimeRange {
  id: string;
}

export const PICK = sql`${hexId('trace_id')} AS id, intDiv(start_us, 1000) AS fromMs, intDiv(start_us + duration_us, 1000) + 1 AS toMs`;

/** A few traces of each busy route, from its last minutes, which the rollups name. */
async function ordinaryTraces(db: Database, range: TimeRange, services: string[]): Promise<Picked[]> {
  const minutes = { ...range, fromMs: Math.floor(range.fromMs / MINUTE_MS) * MINUTE_MS };
  const routes = await db.query<{ lastMs: number }>(sql`
    SELECT toInt64(max(time)) * 1000 AS lastMs FROM rollups
    WHERE grain = 'minute' AND side = 'server' AND service IN ${services} AND ${rolledUpDuring(minutes)}
    GROUP BY service, target ORDER BY sum(seen) DESC LIMIT ${MOST_ROUTES}`);
  const lastMinutes = routes.map(({ lastMs }) => ({ fromMs: lastMs - MINUTE_MS, toMs: lastMs + MINUTE_MS }));
  const windows = mergeRanges(lastMinutes, MOST_WINDOWS).map((window) => during(window));
  return db.query(sql`
    SELECT pick.2 AS id, pick.3 AS fromMs, pick.4 AS toMs FROM (
      SELECT groupArraySorted(4)((cityHash64(trace_id), id, fromMs, toMs)) AS picks FROM (
        SELECT service, route, trace_id, ${PICK} FROM spans
        WHERE served AND service IN ${services} AND ${during(range)} AND ${anyOf(windows)})
      GROUP BY service, route ORDER BY count() DESC LIMIT ${MOST_ROUTES})
    ARRAY JOIN picks AS pick`);
}

/**
 * The latest traces for each way in which a call was cut off or stated a limit, and each hop's slowest call.
 * The wide columns are read only for the few starts that the narrow ones pick.
 */
function tracesShowingLimits(db: Database, within: Sql): Promise<Picked[]> {
  const showsLimit = sql`(failure IN ('timeout', 'cancelled') OR (failure = 'relayed-timeout' AND served) OR limit_ms > 0)`;
  return db.query(sql`
    SELECT ${PICK} FROM spans
    WHERE ${within} AND (kind = 'client' OR ${showsLimit}) AND start_us IN (
      SELECT start FROM (
        SELECT start, service, peer, row_number() OVER (PARTITION BY service, peer ORDER BY age, start DESC) AS turn FROM (
          SELECT service, peer, groupArraySorted(3)(-start_us) AS latest FROM spans
          WHERE ${within} AND ${showsLimit}
          GROUP BY service, peer, operation, instance, environment, failure, round(8 * log1p(limit_ms)),
            if(failure = 'none', 0, round(8 * log1p(duration_us))))
        ARRAY JOIN arrayMap(negated -> -negated, latest) AS start, arrayEnumerate(latest) AS age
        ORDER BY turn LIMIT ${MOST_LIMIT_TRACES})
      UNION ALL
      SELECT argMax(start_us, duration_us) FROM spans WHERE ${within} AND kind = 'client'
      GROUP BY service, peer ORDER BY max(duration_us) DESC LIMIT ${MOST_ROUTES})
    LIMIT 3 BY start_us, service, instance, peer, operation LIMIT ${2 * MOST_LIMIT_TRACES}`);
}

/** A library's timer may fire while the call runs on, so that no span shows it. */
const tracesWithTimeoutEvents = (db: Database, range: TimeRange): Promise<Picked[]> =>
  db.query(sql`
    SELECT ${hexId('trace_id')} AS id, intDiv(time_us, 1000) - toInt64(assumeNotNull(duration_ms)) AS fromMs, intDiv(time_us, 1000) + 1 AS toMs
    FROM events WHERE kind = 'timeout' AND duration_ms > 0 AND notEmpty(trace_id) AND ${during(range, 'time_us')}
    ORDER BY time_us DESC LIMIT 3 BY service, instance, policy, target, scope, duration_ms LIMIT ${MOST_ROUTES}`);

/** The latest retried calls of each hop and route, which show whether a write is repeated. */
const tracesWithRetries = (db: Database, range: TimeRange): Promise<Picked[]> =>
  db.query(sql`
    SELECT ${hexId('trace_id')} AS id, intDiv(start_us, 1000) AS fromMs, fromMs + 1 AS toMs FROM ${retriedCalls(range)}
    ORDER BY row_number() OVER (PARTITION BY caller, callee, route, rescued ORDER BY start_us DESC), start_us DESC
    LIMIT 2 BY caller, callee, route, rescued LIMIT ${MOST_ROUTES}`);

/** The product is in a span's resource, which the diagnosis does not read. One span of each gateway is enough. */
async function withProducts(db: Database, observations: CallObservation[]): Promise<CallObservation[]> {
  const gateways = groupBy(
    observations.filter(({ byGateway }) => byGateway),
    ({ path }) => path.at(-2)!,
  );
  if (!gateways.size) return observations;
  const moments = [...gateways.values()].map(([first]) => ({ fromMs: first!.timeMs, toMs: first!.timeMs + 1 }));
  const windows = mergeRanges(moments, MOST_WINDOWS).map((window) => during(window));
  const spans = await selectSpans(
    db,
    sql`WHERE origin != 'sdk' AND ${anyOf(windows)} LIMIT 1 BY service LIMIT ${MOST_ROUTES}`,
  );
  const products = new Map(spans.map((span) => [span.service, gatewayProductOf(span)]));
  return observations.map((each) => (each.byGateway ? { ...each, product: products.get(each.path.at(-2)!) } : each));
}

/** Reads and diagnoses the picked traces, a batch at a time. */
export async function* diagnosedTraces(db: Database, picks: Picked[]) {
  const links = await storedLinks(db);
  const inOrder = [
    ...groupBy(
      picks.toSorted((a, b) => a.fromMs - b.fromMs),
      ({ id }) => id,
    ),
  ];
  for (let from = 0; from < inOrder.length; from += TRACES_PER_READ) {
    const batch = inOrder.slice(from, from + TRACES_PER_READ);
    const windows = mergeRanges(
      batch.flatMap(([, same]) => same.map((pick) => widened(pick, TRACE_MARGIN_MS))),
      MOST_WINDOWS,
    );
    for await (const traces of assembleTraces(
      db,
      batch.map(([id]) => id),
      { windows },
    )) {
      const diagnoses = await mapInSlices(traces, (trace) => diagnose(trace));
      const names = peerNames([...links, ...diagnoses.flatMap(({ tree }) => serviceLinks(tree))]);
      yield* diagnoses.map((diagnosis, i) => ({ diagnosis, trace: traces[i]!, names }));
    }
  }
}

/** What a bounded sample of the range's raw traces shows. `within` narrows the search for calls that show a limit. */
export async function sampleObservations(
  db: Database,
  range: TimeRange,
  within = during(range),
): Promise<CallObservation[]> {
  const picks = await Promise.all([
    servicesInScope(db, range).then((services) => ordinaryTraces(db, range, services)),
    tracesShowingLimits(db, within),
    tracesWithTimeoutEvents(db, range),
    tracesWithRetries(db, range),
  ]);
  const observations: CallObservation[][] = [];
  for await (const { diagnosis, trace, names } of diagnosedTraces(db, picks.flat()))
    observations.push(observeCalls(diagnosis, trace.events, names));
  return withProducts(db, observations.flat());
}
