import type { Database } from '@/db/engine/database';
import { identityAt, type BatchRows, type Layout, type RowBatch } from '@/db/rows/row-batch';
import { storedIdentities } from '@/db/writes/stored-identities';

/** Up to this many rows in a commit, looking up every one costs next to nothing. */
const FEW_ROWS = 2000;

export const everyIdentity = (layout: Layout<never>, batch: RowBatch): string[] =>
  Array.from({ length: batch.count }, (_, row) => identityAt(layout, batch, row));

/** A request is stored whole or not at all, so its first and last rows tell whether it was sent before. */
const witnesses = (layout: Layout<never>, batch: RowBatch): string[] =>
  batch.count > 2 ? [0, batch.count - 1].map((row) => identityAt(layout, batch, row)) : everyIdentity(layout, batch);

/** For each batch, its rows that neither the store nor an earlier batch has. */
export async function newRows(
  db: Database,
  layout: Layout<never>,
  batches: RowBatch[],
  mayOverlap: boolean,
): Promise<BatchRows[]> {
  const total = batches.reduce((sum, batch) => sum + batch.count, 0);
  const all = batches.map((batch) => ({ batch }));
  if (!total) return all;

  // On a cluster, one shard can fail while another stores its share of a request.
  if (total > FEW_ROWS && !db.cluster && !mayOverlap) {
    const asked = batches.flatMap((batch) => witnesses(layout, batch));
    const stored = await storedIdentities(db, layout, asked);
    if (new Set(asked).size === asked.length && !asked.some((identity) => stored.has(identity))) return all;
  }

  const identities = batches.map((batch) => everyIdentity(layout, batch));
  const known = await storedIdentities(db, layout, identities.flat());
  return batches.map((batch, i) => {
    const rows = identities[i]!.flatMap((identity, row) => (known.size < known.add(identity).size ? [row] : []));
    return rows.length < batch.count ? { batch, rows } : { batch };
  });
}
