import type { Database } from '@/db/engine/database';
import { sql, type Sql } from '@/db/engine/sql';
import { TRACE_DRAW } from '@/db/fragments/sampling';
import { during } from '@/db/fragments/time';
import { compoundKey } from '@/lib/collections';
import { diagnoseRequests } from '@/lib/diagnosis/diagnose';
import type { Diagnosis } from '@/lib/diagnosis/diagnosis';
import { clamp, lengthOf } from '@/lib/reasons/statistics';
import type { Place } from '@/lib/reasons/waits/wait';
import { mergeRanges } from '@/lib/rollups/merge-ranges';
import { knownInstancesOf } from '@/lib/runtime/join-instances';
import type { RuntimeSample } from '@/lib/runtime/sample';
import { MINUTE_MS, type TimeRange } from '@/lib/time-range';
import { mapInSlices } from '@/db/time-slice';
import { SAMPLED_REQUEST_FIELDS, sampledTraces, type SampledRequest } from '../compare/sampled-traces';
import { instanceResources, MOST_INSTANCES, runtimeSamples } from './runtime-samples';

/** One span from each of at most `most` traces, drawn evenly from those that have a span like this. */
export const drawTraces = (db: Database, where: Sql, most: number, order = TRACE_DRAW): Promise<SampledRequest[]> =>
  db.query(
    sql`SELECT ${SAMPLED_REQUEST_FIELDS} FROM spans WHERE ${where} ORDER BY ${order}, start_us LIMIT 1 BY trace_id LIMIT ${most}`,
  );

/** Diagnoses as many of the drawn traces as fit in `mostSpans`, apart from those that are already at hand. */
export async function diagnoseDrawn(
  db: Database,
  drawn: readonly SampledRequest[],
  mostSpans: number,
  atHand: readonly Diagnosis[] = [],
): Promise<Diagnosis[]> {
  const known = new Set(atHand.map(({ verdict }) => verdict.traceId));
  const wanted = drawn.filter(({ traceId }) => !known.has(traceId));
  const traces = await sampledTraces(db, wanted, { mostSpans });
  const fresh = traces.filter(({ spans }) => !known.has(spans[0]!.traceId));
  return (await mapInSlices(fresh, ({ spans }) => diagnoseRequests({ spans }))).flat();
}

const MOST_NEIGHBOURS = 300;
/** A request that holds a pool or a worker may have begun this many times the wait before it. */
const LOOKBACK = { waits: 10, leastMs: MINUTE_MS, mostMs: 5 * MINUTE_MS };
const AFTER_WAIT_MS = 200;

/** The requests that one instance had open during a wait. If there are too many, the long ones come first. */
export function drawNeighbours(db: Database, place: Place): Promise<SampledRequest[]> {
  const { service, instance } = place.request.span;
  const lookbackMs = clamp((LOOKBACK.waits * lengthOf(place)) / 1000, LOOKBACK.leastMs, LOOKBACK.mostMs);
  const range = { fromMs: place.fromUs / 1000 - lookbackMs, toMs: place.toUs / 1000 + AFTER_WAIT_MS };
  const where = sql`${during(range)} AND service = ${service} AND instance = ${instance} AND origin != 'log'
    AND start_us + duration_us >= ${Math.round(place.fromUs)}`;
  return drawTraces(db, where, MOST_NEIGHBOURS, sql`duration_us < ${Math.round(lengthOf(place) / 4)}, ${TRACE_DRAW}`);
}

const MOST_WINDOWS = 64;

/**
 * The runtime samples of the services' instances in these traces. It also gives their spans the resources that
 * `diagnoseDrawn` leaves out: they name the pod that Kubernetes reports on, and the runtime.
 */
export async function joinRuntime(
  db: Database,
  diagnoses: readonly Diagnosis[],
  services: readonly string[],
  range: TimeRange,
): Promise<RuntimeSample[]> {
  const spans = diagnoses
    .flatMap(({ tree }) => tree.nodes.map(({ span }) => span))
    .filter(({ service, origin }) => origin !== 'log' && services.includes(service));
  const examples = new Map(spans.map((span) => [compoundKey(span.service, span.instance), span.startUs / 1000]));
  const moments = [...examples.values()].slice(0, MOST_INSTANCES).map((ms) => ({ fromMs: ms - 1, toMs: ms + 1 }));
  const rows = await instanceResources(db, mergeRanges(moments, MOST_WINDOWS), services);
  const resources = new Map(rows.map(({ service, instance, resource }) => [compoundKey(service, instance), resource]));
  for (const span of spans) {
    if (!Object.keys(span.resource).length)
      span.resource = resources.get(compoundKey(span.service, span.instance)) ?? {};
  }

  const pods = knownInstancesOf(spans).flatMap(({ names }) => names);
  return runtimeSamples(db, range, { services, pods });
}
