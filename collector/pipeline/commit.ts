import type { Database } from '@/db/engine/database';
import { EVENTS } from '@/db/rows/event-row';
import { LOGS } from '@/db/rows/log-row';
import { encodeRows, joinRows, rowCount } from '@/db/rows/row-batch';
import { SPANS } from '@/db/rows/span-row';
import { countedWrite } from '@/db/writes/counted-write';
import { supersedeSpans } from '@/db/writes/supersede-spans';
import type { Span } from '@/lib/telemetry/span';
import type { EncodedTelemetry, Table } from './encode';
import { everyIdentity, newRows } from './new-rows';

const LAYOUTS = { spans: SPANS, logs: LOGS, events: EVENTS };

export type StoredCounts = Record<Table, number>;

/** Stores what is new in a group of writes, with one insert a table. Says how much of each write that was. */
export async function commit(db: Database, writes: EncodedTelemetry[]): Promise<StoredCounts[]> {
  const stored = writes.map(() => ({ spans: 0, logs: 0, events: 0 }));
  const mayOverlap = writes.some((write) => write.mayOverlap);
  async function store(table: Table): Promise<void> {
    const parts = await newRows(
      db,
      LAYOUTS[table],
      writes.map((write) => write[table]),
      mayOverlap,
    );
    if (parts.some(rowCount)) await db.insertEncoded(joinRows(LAYOUTS[table], parts));
    parts.forEach((part, i) => (stored[i]![table] = rowCount(part)));
  }
  // Even if all are repeats: they may be what a failed commit stored without their rollups.
  await countedWrite(db, () => store('spans'));
  await store('logs');
  await store('events');
  return stored;
}

export function commitReplacement(db: Database, oldSpans: Span[], newSpans: Span[]): Promise<void> {
  // A new span that is there already is superseded too, so that doing this twice changes nothing.
  const superseded = everyIdentity(SPANS, encodeRows(SPANS, [...oldSpans, ...newSpans]));
  const rows = joinRows(SPANS, [{ batch: encodeRows(SPANS, newSpans) }]);
  return countedWrite(db, () => supersedeSpans(db, superseded, () => db.insertEncoded(rows)));
}
