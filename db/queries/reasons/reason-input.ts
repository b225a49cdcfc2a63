import type { Database } from '@/db/engine/database';
import { raw, sql } from '@/db/engine/sql';
import { counts } from '@/db/fragments/counts';
import { hexId } from '@/db/fragments/ids';
import { duringAny, TRACE_DRAW } from '@/db/fragments/sampling';
import { spanVerdicts } from '@/db/fragments/signed-rows';
import { stepOf } from '@/db/fragments/time';
import type { Diagnosis } from '@/lib/diagnosis/diagnosis';
import { calleeOf, isCall } from '@/lib/diagnosis/tree/node';
import { periodsOf, type Fault, type Periods, type ReasonInput, type TrafficCount } from '@/lib/reasons/incident/input';
import { surroundingsOf } from '@/lib/reasons/waits/examine';
import { MINUTE_MS, type TimeRange } from '@/lib/time-range';
import { requestWindows } from '../compare/request-windows';
import type { SampledRequest } from '../compare/sampled-traces';
import { diagnoseDrawn, drawNeighbours, drawTraces, joinRuntime } from './diagnosed-traces';

// These bound the reading, however large the incident.
const MOST_REQUESTS_SCANNED = 150_000;
const BEFORE = { traces: 1500, spans: 10_000 };
const DURING = { traces: 2500, spans: 20_000 };
const TIMEOUTS = { ofEachHop: 60, traces: 300, spans: 5000 };
const NEIGHBOURS = { waits: 8, spans: 10_000 };
const MOST_TRAFFIC_ROWS = 20_000;

/** An even sample of the traces that reached the culprit, and whether it is all of them. */
async function sampleOf(db: Database, service: string, range: TimeRange, most: typeof BEFORE) {
  const { windows, scale } = await requestWindows(db, range, { side: 'server' }, MOST_REQUESTS_SCANNED);
  const reachesIt = sql`origin != 'log' AND if(kind = 'client', peer = ${service} OR address = ${service}, service = ${service} AND served)`;
  const drawn = await drawTraces(db, sql`${duringAny(windows)} AND ${reachesIt}`, most.traces);
  const diagnoses = await diagnoseDrawn(db, drawn, most.spans);
  return { diagnoses, isWhole: scale === 1 && drawn.length < most.traces && diagnoses.length >= drawn.length };
}

const TIMEOUT_COLUMNS = raw(
  'trace_id, span_id, start_us, duration_us, outcome, route, culprit_service, culprit_caller, culprit_cause',
);

/** Some of each hop that the timeouts' own verdicts name, so that the few with a trace are among them. */
function drawTimeouts(db: Database, { routes }: Fault, entries: readonly string[], range: TimeRange) {
  return db.query<SampledRequest>(sql`
    SELECT ${hexId('trace_id')} AS traceId, ${hexId('span_id')} AS spanId,
      intDiv(start_us, 1000) AS startMs, intDiv(duration_us, 1000) AS durationMs
    FROM ${spanVerdicts(range, { side: 'server', services: entries }, TIMEOUT_COLUMNS)} WHERE outcome = 'timeout' AND route IN ${routes}
    ORDER BY ${TRACE_DRAW} LIMIT ${TIMEOUTS.ofEachHop} BY culprit_service, culprit_caller, culprit_cause
    LIMIT ${TIMEOUTS.traces}`);
}

async function neighboursOf(db: Database, { service }: Fault, atHand: Diagnosis[]): Promise<Diagnosis[]> {
  const timeouts = atHand.filter(
    ({ verdict }) => verdict.outcome === 'timeout' && verdict.culprit?.service === service,
  );
  const { examine } = surroundingsOf(timeouts, []);
  const places = timeouts.flatMap((diagnosis) => examine(diagnosis)?.places[0] ?? []).slice(0, NEIGHBOURS.waits);
  const drawn = await Promise.all(places.map((place) => drawNeighbours(db, place)));
  return diagnoseDrawn(db, drawn.flat(), NEIGHBOURS.spans, atHand);
}

/** By the minute, and cut at the edges of the periods that are compared. */
async function trafficOf(db: Database, entries: readonly string[], { whole, onset }: Periods): Promise<TrafficCount[]> {
  const pieces = [{ ...whole, toMs: onset.fromMs }, onset, { ...whole, fromMs: onset.toMs }];
  const countsIn = (piece: TimeRange) =>
    db.query<TrafficCount>(sql`
      SELECT greatest(minute_ms, ${piece.fromMs}) AS fromMs, least(minute_ms + ${MINUTE_MS}, ${piece.toMs}) AS toMs,
        route, isLogged, requests
      FROM (
        SELECT ${stepOf(raw('time_ms'), MINUTE_MS)} AS minute_ms, route, toBool(origin = 'log') AS isLogged, sum(weight) AS requests
        FROM ${counts(piece, { side: 'server', services: entries, stepMs: MINUTE_MS })}
        GROUP BY minute_ms, route, isLogged HAVING requests > 0 ORDER BY requests DESC LIMIT ${MOST_TRAFFIC_ROWS})`);
  return (await Promise.all(pieces.map(countsIn))).flat();
}

function callersOf(service: string, diagnoses: Diagnosis[]): string[] {
  const calls = diagnoses.flatMap(({ tree }) =>
    tree.nodes.filter((node) => isCall(node) && calleeOf(node) === service),
  );
  return [...new Set(calls.filter(({ span }) => span.origin !== 'log').map(({ span }) => span.service))];
}

/** All that the reason stage needs for one incident, from bounded reads. `entries` are the services that it hurt. */
export async function reasonInput(db: Database, fault: Fault, entries: readonly string[]): Promise<ReasonInput> {
  const { service } = fault;
  const periods = periodsOf(fault.range);
  const { whole, during } = periods;
  const [before, after, timeouts, traffic] = await Promise.all([
    sampleOf(db, service, { ...whole, toMs: during.fromMs }, BEFORE),
    sampleOf(db, service, { ...whole, fromMs: during.fromMs }, DURING),
    drawTimeouts(db, fault, entries, during),
    trafficOf(db, entries, periods),
  ]);
  // A trace that runs across the start is drawn on both sides of it.
  const later = new Set(after.diagnoses.map(({ verdict }) => verdict.traceId));
  const sample = [...before.diagnoses.filter(({ verdict }) => !later.has(verdict.traceId)), ...after.diagnoses];
  const extra = await diagnoseDrawn(db, timeouts, TIMEOUTS.spans, sample);
  if (!after.isWhole) extra.push(...(await neighboursOf(db, fault, [...sample, ...extra])));
  const runtime = await joinRuntime(db, [...sample, ...extra], [service, ...callersOf(service, sample)], whole);
  return { sample, extra, runtime, traffic };
}
