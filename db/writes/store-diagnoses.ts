import type { Diagnosis } from '@/lib/diagnosis/diagnosis';
import { mergeRanges } from '@/lib/rollups/merge-ranges';
import type { Telemetry } from '@/lib/telemetry/telemetry';
import { HOUR_MS, type TimeRange } from '@/lib/time-range';
import type { Database } from '../engine/database';
import { sql } from '../engine/sql';
import { duringAny } from '../fragments/sampling';
import { widened } from '../fragments/time';
import type { TraceRef } from '../queries/diagnoser/arrivals';
import { traceIdsOf, startRange } from '@/lib/rollups/trace-extent';
import {
  SPAN_VERDICTS,
  spanVerdictRows,
  RETRIED_CALLS,
  retriedCallRows,
  VERDICT_COLUMNS,
  writeVerdict,
} from '../rows/diagnosis-rows';
import { RowWriter } from '../rows/row-writer';
import { writeWithRollups } from './write-with-rollups';
import { signedRowsRevision } from './revise-signed-rows';

export interface DiagnosedTrace {
  trace: Telemetry;
  diagnosis: Diagnosis;
}

/**
 * Makes `diagnosed` all that is stored under these trace ids, within the windows that were searched for their spans.
 * Outside those, a trace id that a client reuses has other requests, whose verdicts must stay.
 */
async function replaceDiagnoses(
  db: Database,
  ids: Set<string>,
  ranges: TimeRange[],
  searched: TimeRange[],
  diagnosed: DiagnosedTrace[],
): Promise<void> {
  if (!ids.size) return;
  const verdicts = new RowWriter();
  const deletions = new RowWriter();
  const diagnosedIds = new Set(diagnosed.map(({ diagnosis }) => diagnosis.verdict.traceId));
  for (const { trace, diagnosis } of diagnosed) writeVerdict(verdicts, diagnosis.verdict, traceIdsOf(trace));
  for (const id of ids) if (!diagnosedIds.has(id)) deletions.id(id, 16).number(1).endRow();
  // Verdicts go first: a late span has its trace diagnosed again only if that has a verdict.
  await db.insertEncoded({ table: 'verdicts', columns: VERDICT_COLUMNS, bytes: verdicts.bytes() });
  await db.insertEncoded({ table: 'verdicts', columns: ['trace_id', 'deleted'], bytes: deletions.bytes() });

  // A span that was replaced may have started well before or after those that remain.
  const traces = {
    ids: [...ids],
    during: sql`${duringAny(
      mergeRanges(
        ranges.map((range) => widened(range, HOUR_MS)),
        8,
      ),
    )} AND ${duringAny(searched)}`,
  };
  const spanVerdicts = diagnosed.flatMap(({ trace, diagnosis }) => spanVerdictRows(diagnosis, trace.events));
  // Ingest waits for the same lock, so only the insert holds it.
  const revision = await signedRowsRevision(db, SPAN_VERDICTS, traces, spanVerdicts);
  await writeWithRollups(db, () => db.insertEncoded(revision));
  const retried = diagnosed.flatMap(({ diagnosis }) => retriedCallRows(diagnosis));
  await db.insertEncoded(await signedRowsRevision(db, RETRIED_CALLS, traces, retried));
}

/** Stores diagnoses in the place of earlier ones, those of log lines that have since joined a trace included. */
export function storeDiagnoses(db: Database, diagnosed: DiagnosedTrace[], searched: TimeRange[]): Promise<void> {
  const ids = diagnosed.flatMap(({ trace, diagnosis }) => [
    diagnosis.verdict.traceId,
    ...traceIdsOf({ spans: trace.spans.filter((span) => span.origin === 'log') }),
  ]);
  return replaceDiagnoses(
    db,
    new Set(ids),
    diagnosed.map(({ trace }) => startRange(trace.spans)),
    searched,
    diagnosed,
  );
}

/** Takes back the diagnoses of traces that have no spans any more. */
export const forgetDiagnoses = (db: Database, traces: TraceRef[], searched: TimeRange[]): Promise<void> =>
  replaceDiagnoses(db, new Set(traces.map((trace) => trace.id)), traces, searched, []);
