import type { Database } from '@/db/engine/database';
import { identityAt, rowAt, type RowBatch } from '@/db/rows/row-batch';
import { storedIdentities, type TelemetryTable } from '@/db/writes/stored-identities';
import type { EncodedTelemetry } from './encode';

/** Up to this many rows in a commit, looking up every one costs next to nothing. */
const FEW_ROWS = 5000;

export interface NewRows {
  chunks: Uint8Array[];
  count: number;
}

const everyIdentity = (batch: RowBatch): string[] => Array.from(batch.ends, (_, i) => identityAt(batch, i));

/** A request is stored whole or not at all, so its first and last rows tell whether it was sent before. */
const witnesses = (batch: RowBatch): string[] =>
  batch.ends.length > 2 ? [identityAt(batch, 0), identityAt(batch, batch.ends.length - 1)] : everyIdentity(batch);

/** For each write, its rows of `table` that neither the store nor an earlier write has. */
export async function newRows(db: Database, table: TelemetryTable, writes: EncodedTelemetry[]): Promise<NewRows[]> {
  const batches = writes.map((write) => write[table]);
  const total = batches.reduce((sum, batch) => sum + batch.ends.length, 0);
  const all = () => batches.map((batch) => ({ chunks: [batch.bytes], count: batch.ends.length }));
  if (!total) return all();

  // On a cluster, one shard can fail while another stores its share of a request.
  if (total > FEW_ROWS && !db.cluster && !writes.some((write) => write.mayOverlap)) {
    const asked = batches.flatMap(witnesses);
    const stored = await storedIdentities(db, table, asked);
    if (new Set(asked).size === asked.length && !asked.some((identity) => stored.has(identity))) return all();
  }

  const identities = batches.map(everyIdentity);
  const known = await storedIdentities(db, table, identities.flat());
  return batches.map((batch, b) => {
    const fresh = identities[b]!.flatMap((identity, i) => (known.size < known.add(identity).size ? [i] : []));
    const chunks = fresh.length === batch.ends.length ? [batch.bytes] : fresh.map((i) => rowAt(batch, i));
    return { chunks, count: fresh.length };
  });
}
