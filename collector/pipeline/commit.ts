import type { Database } from '@/db/engine/database';
import { EVENT_COLUMNS } from '@/db/rows/event-row';
import { LOG_COLUMNS } from '@/db/rows/log-row';
import { identityAt } from '@/db/rows/row-batch';
import { SPAN_COLUMNS } from '@/db/rows/span-row';
import { countedWrite } from '@/db/writes/counted-write';
import type { TelemetryTable } from '@/db/writes/stored-identities';
import { supersedeSpans } from '@/db/writes/supersede-spans';
import type { Span } from '@/lib/telemetry/span';
import { encodeSpans, type EncodedTelemetry } from './encode';
import { newRows } from './new-rows';

const COLUMNS = { spans: SPAN_COLUMNS, logs: LOG_COLUMNS, events: EVENT_COLUMNS };

export const TABLES = ['spans', 'logs', 'events'] as const;

export type StoredCounts = Record<TelemetryTable, number>;

/** Stores what is new in a group of writes, with one insert a table. Says how much of each write that was. */
export async function commit(db: Database, writes: EncodedTelemetry[]): Promise<StoredCounts[]> {
  const stored = writes.map(() => ({ spans: 0, logs: 0, events: 0 }));
  async function store(table: TelemetryTable): Promise<void> {
    const rows = await newRows(db, table, writes);
    const bytes = Buffer.concat(rows.flatMap(({ chunks }) => chunks));
    if (bytes.length) await db.insertEncoded({ table, columns: COLUMNS[table], bytes });
    rows.forEach(({ count }, i) => (stored[i]![table] = count));
  }
  // Even if all are repeats: they may be what a failed commit stored without their rollups.
  await countedWrite(db, () => store('spans'));
  await store('logs');
  await store('events');
  return stored;
}

export function commitReplacement(db: Database, oldSpans: Span[], newSpans: Span[]): Promise<void> {
  // A new span that is there already is superseded too, so that doing this twice changes nothing.
  const superseded = encodeSpans([...oldSpans, ...newSpans]);
  const identities = Array.from(superseded.ends, (_, i) => identityAt(superseded, i));
  const { bytes } = encodeSpans(newSpans);
  return countedWrite(db, () =>
    supersedeSpans(db, identities, () => db.insertEncoded({ table: 'spans', columns: SPAN_COLUMNS, bytes })),
  );
}
