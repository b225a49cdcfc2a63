import type { Database } from '@/db/engine/database';
import { sql } from '@/db/engine/sql';
import { hexId, idSet } from '@/db/fragments/ids';
import { duringAny } from '@/db/fragments/sampling';
import { groupBy } from '@/lib/collections';
import { mergeRanges } from '@/lib/rollups/merge-ranges';
import type { Span } from '@/lib/telemetry/span';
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

/**
 * The whole traces of the first of these requests that fit in `mostSpans`, and whose spans are still kept. A trace
 * that alone would take half of that is passed over.
 */
export async function sampledTraces<Request extends SampledRequest>(
  db: Database,
  drawn: readonly Request[],
  { mostSpans, whole }: { mostSpans: number; whole?: boolean },
): Promise<(Request & { spans: Span[] })[]> {
  if (!drawn.length) return [];
  const around = drawn.map(({ startMs, durationMs }) => ({
    fromMs: startMs - REACH_MS,
    toMs: startMs + 4 * durationMs + REACH_MS,
  }));
  const windows = mergeRanges(around, MOST_WINDOWS);
  const ids = [...new Set(drawn.map(({ traceId }) => traceId))];
  const sizes = await db.query<{ traceId: string; size: number }>(sql`
    SELECT ${hexId('trace_id')} AS traceId, count() AS size FROM spans
    WHERE ${duringAny(windows)} AND trace_id IN ${idSet(ids)} GROUP BY trace_id`);
  const sizeOf = new Map(sizes.map(({ traceId, size }) => [traceId, size]));

  let room = mostSpans;
  const fitting = ids.filter((id) => (sizeOf.get(id) ?? 0) <= mostSpans / 2 && (room -= sizeOf.get(id) ?? 0) >= 0);
  const requests = groupBy(drawn, ({ spanId, startMs }) => `${spanId} ${startMs}`);
  // A log line may have been given the id of the trace that it joins. Other spans can share an id across traces.
  const requestOf = ({ spanId, startUs, origin, traceId }: Span) =>
    requests
      .get(`${spanId} ${Math.floor(startUs / 1000)}`)
      ?.find((request) => origin === 'log' || request.traceId === traceId);
  const found: (Request & { spans: Span[] })[] = [];
  for await (const traces of assembleTraces(db, fitting, { windows, whole, without: ['events', 'logs'] })) {
    for (const { spans } of traces) {
      const own = spans.find(requestOf);
      if (own) found.push({ ...requestOf(own)!, spans });
    }
  }
  return found;
}
