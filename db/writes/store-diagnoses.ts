import type { Diagnosis } from '@/lib/diagnosis/diagnosis';
import { mergeRanges } from '@/lib/rollups/merge-ranges';
import type { Telemetry } from '@/lib/telemetry/telemetry';
import type { Database } from '../engine/database';
import { widened } from '../fragments/time';
import { idsOf, startRange } from '../queries/assemble-traces';
import {
  JUDGEMENTS,
  judgementRows,
  RETRIED_CALLS,
  retriedCallRows,
  VERDICT_COLUMNS,
  writeVerdict,
} from '../rows/diagnosis-rows';
import { RowWriter } from '../rows/row-writer';
import { countedWrite } from './counted-write';
import { reviseLedger } from './ledger';

export interface DiagnosedTrace {
  trace: Telemetry;
  diagnosis: Diagnosis;
}

/** A span that was replaced may have started this far from those that remain. */
const REPLACED_SPAN_MARGIN_MS = 3_600_000;

/**
 * Stores diagnoses in the place of any earlier ones.
 * Verdicts go first: a late span has its trace diagnosed again only if that has a verdict.
 */
export async function storeDiagnoses(db: Database, diagnosed: DiagnosedTrace[]): Promise<void> {
  if (!diagnosed.length) return;
  const verdicts = new RowWriter();
  for (const { trace, diagnosis } of diagnosed) {
    const ids = idsOf(trace);
    const ownIds = new Set([diagnosis.verdict.traceId, ...trace.spans.map((span) => span.traceId)]);
    for (const id of ownIds) writeVerdict(verdicts, diagnosis.verdict, id, ids);
  }
  await db.insertEncoded({ table: 'verdicts', columns: VERDICT_COLUMNS, bytes: verdicts.bytes() });

  const traces = {
    // Only ids that spans have: one that a request id stands for may belong to a trace that is not at hand.
    ids: diagnosed.flatMap(({ trace }) => [...new Set(trace.spans.map((span) => span.traceId))]),
    windows: mergeRanges(
      diagnosed.map(({ trace }) => widened(startRange(trace.spans), REPLACED_SPAN_MARGIN_MS)),
      8,
    ),
  };
  const judgements = diagnosed.flatMap(({ trace, diagnosis }) => judgementRows(diagnosis, trace.events));
  await countedWrite(db, () => reviseLedger(db, JUDGEMENTS, traces, judgements));
  const retried = diagnosed.flatMap(({ diagnosis }) => retriedCallRows(diagnosis));
  await reviseLedger(db, RETRIED_CALLS, traces, retried);
}
