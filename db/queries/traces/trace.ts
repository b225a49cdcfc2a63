import { asTraceId } from '@/lib/requests/trace-id';
import { traceIdsOf } from '@/lib/rollups/trace-extent';
import { traceIdOfRequestId } from '@/lib/telemetry/ids';
import type { Database } from '../../engine/database';
import { sql } from '../../engine/sql';
import { hexId, idSet, idValue } from '../../fragments/ids';
import { assembleTraces, type AssembledTrace } from '../diagnoser/assemble-traces';
import { selectLogs } from './select-telemetry';

const MAX_TRACE_LOGS = 10_000;

/**
 * One trace, whatever its age, with all that a request id joins to it. Null if no span has this id.
 * `factsOnly` leaves out attributes, resources and the logs that diagnosis does not read: much less to read, and the same verdict.
 */
export async function loadTrace(db: Database, id: string, { factsOnly = false } = {}): Promise<AssembledTrace | null> {
  const traceId = asTraceId(id);
  if (!traceId) return null;
  const logsOf = async (ids: string[]) =>
    factsOnly ? [] : selectLogs(db, sql`WHERE trace_id IN ${idSet(ids)} ORDER BY time_us LIMIT ${MAX_TRACE_LOGS}`);
  const [{ value }, ownLogs] = await Promise.all([
    assembleTraces(db, [traceId], { whole: !factsOnly, without: factsOnly ? [] : ['logs'] }).next(),
    logsOf([traceId]),
  ]);
  const traces: AssembledTrace[] = value ?? [];
  const trace =
    traces.find(({ spans }) => spans[0]!.traceId === traceId) ??
    traces.find(({ spans }) => spans.some((span) => span.origin === 'log')) ??
    traces[0];
  if (!trace) return null;

  const ids = traceIdsOf(trace);
  return {
    ...trace,
    spans: trace.spans.sort((a, b) => a.startUs - b.startUs),
    logs: factsOnly ? trace.logs : ids.length > 1 ? await logsOf(ids) : ownLogs,
  };
}

/** The trace that a pasted trace id or request id belongs to. */
export async function findTraceId(db: Database, text: string): Promise<string | null> {
  for (const id of new Set([asTraceId(text), traceIdOfRequestId(text)])) {
    if (!id || !asTraceId(id)) continue;
    const [found] = await db.query<{ traceId: string }>(sql`
      SELECT ${hexId('trace_id')} AS traceId FROM spans
      WHERE trace_id = ${idValue(id)} OR request_trace_id = ${idValue(id)}
      ORDER BY trace_id = ${idValue(id)} DESC, start_us DESC LIMIT 1`);
    if (found) return found.traceId;
  }
  return null;
}
