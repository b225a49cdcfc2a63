import type { Database } from '@/db/engine/database';
import { encodeRows, joinRows, rowCount } from '@/db/rows/row-batch';
import { SPANS } from '@/db/rows/span-row';
import { forEachKind, RECORD_KINDS, tableOf, type RecordKind } from '@/db/rows/telemetry-tables';
import { writeWithRollups } from '@/db/writes/write-with-rollups';
import { supersedeSpans, type SupersededSpan } from '@/db/writes/supersede-spans';
import type { Span } from '@/lib/telemetry/span';
import { freeBuffer } from '../free-buffer';
import type { EncodedWrite } from './encode';
import { everyIdentity, newRows } from './new-rows';

export type StoredCounts = Record<RecordKind, number>;

export const nothingStored = (): StoredCounts => forEachKind(() => 0);

/** Stores the new rows of a group of writes, with one insert for each table. Returns how many each write had. */
export async function commit(db: Database, writes: EncodedWrite[]): Promise<StoredCounts[]> {
  const stored = writes.map(nothingStored);
  const mayMixNewAndStored = writes.some((write) => write.mayMixNewAndStored);

  async function store(kind: RecordKind): Promise<void> {
    const batches = writes.map((write) => write.batches[kind]);
    const parts = await newRows(db, tableOf(kind), batches, mayMixNewAndStored);
    if (parts.some(rowCount)) {
      const rows = joinRows(tableOf(kind), parts);
      await db.insertEncoded(rows);
      freeBuffer(rows.bytes);
    }
    parts.forEach((part, i) => (stored[i]![kind] = rowCount(part)));
  }

  for (const kind of RECORD_KINDS) {
    // Even if all rows are repeats: a failed commit may have stored them without their rollups.
    await (tableOf(kind).feedsRollups ? writeWithRollups(db, () => store(kind)) : store(kind));
  }
  return stored;
}

/** Only the columns that identify a span: the others cost far more to encode. */
const SPAN_IDENTITIES = {
  ...SPANS,
  columns: Object.fromEntries(SPANS.identity!.map((name) => [name, SPANS.columns[name]!])),
};

/** Returns the spans that are left to delete. */
export function commitReplacement(db: Database, oldSpans: Span[], newSpans: Span[]): Promise<SupersededSpan[]> {
  // A new span that is there already is superseded too, so that doing this twice changes nothing.
  const batch = encodeRows(SPANS, newSpans);
  const superseded = [encodeRows(SPAN_IDENTITIES, oldSpans), batch].flatMap((rows) => everyIdentity(SPANS, rows));
  const rows = joinRows(SPANS, [{ batch }]);
  return writeWithRollups(db, () => supersedeSpans(db, superseded, () => db.insertEncoded(rows)));
}
