import type { Database } from '@/db/engine/database';
import { sql } from '@/db/engine/sql';
import { hexId, idSet } from '@/db/fragments/ids';
import { duringAny } from '@/db/fragments/sampling';
import { groupBy } from '@/lib/collections';
import { mergeRanges } from '@/lib/rollups/merge-ranges';
import type { Span } from '@/lib/telemetry/span';
import type { TimeRange } from '@/lib/time-range';
import { assembleTraces } from '../diagnoser/assemble-traces';

/** A request that was drawn for a sample. */
export interface SampledRequest {
  traceId: string;
  spanId: string;
  startMs: number;
  durationMs: number;
}

export const SAMPLED_REQUEST_FIELDS = sql`${hexId('trace_id')} AS traceId, ${hexId('span_id')} AS spanId,
  intDiv(start_us, 1000) AS startMs, intDiv(duration_us, 1000) AS durationMs`;

/** The rest of a trace is looked for this far from its request, and further after a slow one, whose work runs on. */
const REACH_MS = 5000;
const MOST_WINDOWS = 64;

interface SampleOptions {
  mostSpans: number;
  whole?: boolean;
}

type Extent = TimeRange & { traceId: string; size: number; isLinked: number };

const extentsOf = (db: Database, ids: string[], windows: TimeRange[]): Promise<Extent[]> =>
  db.query(sql`
    SELECT ${hexId('trace_id')} AS traceId, count() AS size, max(notEmpty(request_trace_id)) AS isLinked,
      intDiv(min(start_us), 1000) AS fromMs, intDiv(max(start_us), 1000) + 1 AS toMs
    FROM spans WHERE ${duringAny(windows)} AND (trace_id IN ${idSet(ids)} OR request_trace_id IN ${idSet(ids)})
    GROUP BY trace_id`);

const traceIdsIn = (drawn: readonly SampledRequest[]): string[] => [...new Set(drawn.map(({ traceId }) => traceId))];

/** Gives each trace the request of the sample that it holds, and leaves out the others. */
function withRequests<Request extends SampledRequest>(traces: Span[][], drawn: readonly Request[]) {
  const requests = groupBy(drawn, ({ spanId, startMs }) => `${spanId} ${startMs}`);
  // A log line may have been given the id of the trace that it joins. Other spans can share an id across traces.
  const requestOf = ({ spanId, startUs, origin, traceId }: Span) =>
    requests
      .get(`${spanId} ${Math.floor(startUs / 1000)}`)
      ?.find((request) => origin === 'log' || request.traceId === traceId);
  return traces.flatMap((spans) => {
    const own = spans.find(requestOf);
    return own ? { ...requestOf(own)!, spans } : [];
  });
}

/**
 * For each sample, the whole traces of its first requests that fit in `mostSpans`, and whose spans are still kept. A
 * trace that alone would take half of that is passed over. Samples of the same moments cost little more than one.
 */
export async function sampledTracesOfEach<Request extends SampledRequest>(
  db: Database,
  samples: (readonly Request[])[],
  { mostSpans, whole }: SampleOptions,
): Promise<(Request & { spans: Span[] })[][]> {
  const drawn = samples.flat();
  if (!drawn.length) return samples.map(() => []);
  const around = drawn.map(({ startMs, durationMs }) => ({
    fromMs: startMs - REACH_MS,
    toMs: startMs + 4 * durationMs + REACH_MS,
  }));
  const searched = mergeRanges(around, MOST_WINDOWS);
  const extents = await extentsOf(db, traceIdsIn(drawn), searched);
  const sizes = new Map(extents.map(({ traceId, size }) => [traceId, size]));
  const sizeOf = (id: string) => sizes.get(id) ?? 0;
  const fitting = new Set(
    samples.flatMap((sample) => {
      let room = mostSpans;
      return traceIdsIn(sample).filter((id) => sizeOf(id) <= mostSpans / 2 && (room -= sizeOf(id)) >= 0);
    }),
  );

  // Unless a request id leads on to more spans, it is now known where they all are.
  const known = extents.filter(({ traceId }) => fitting.has(traceId));
  const windows = extents.some(({ isLinked }) => isLinked) ? searched : mergeRanges(known, MOST_WINDOWS);
  const traces: Span[][] = [];
  for await (const some of assembleTraces(db, [...fitting], { windows, whole, without: ['events', 'logs'] }))
    traces.push(...some.map(({ spans }) => spans));
  return samples.map((sample) => withRequests(traces, sample));
}

export const sampledTraces = async <Request extends SampledRequest>(
  db: Database,
  drawn: readonly Request[],
  options: SampleOptions,
) => (await sampledTracesOfEach(db, [drawn], options))[0]!;
