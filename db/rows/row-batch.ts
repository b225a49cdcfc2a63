import { idByte, RowWriter } from './row-writer';

/** What makes a row the same as one sent before: its own id (8 bytes), its trace id (16), its time (7) and its kind (1). */
export const IDENTITY_BYTES = 32;

/** Rows of one table, ready to insert. Plain typed arrays, so a worker can hand them over without a copy. */
export interface RowBatch {
  bytes: Uint8Array;
  /** Where each row ends in `bytes`. */
  ends: Uint32Array;
  identities: Uint8Array;
}

export interface Identity {
  id: string;
  traceId: string;
  timeUs: number;
  kind: number;
}

const TYPICAL_ROW_BYTES = 1024;

export function encodeRows<Item>(
  items: readonly Item[],
  identify: (item: Item) => Identity,
  write: (row: RowWriter, item: Item, id: string) => void,
): RowBatch {
  const row = new RowWriter(items.length * TYPICAL_ROW_BYTES);
  const ends = new Uint32Array(items.length);
  const identities = new Uint8Array(items.length * IDENTITY_BYTES);
  const view = new DataView(identities.buffer);
  items.forEach((item, index) => {
    const { id, traceId, timeUs, kind } = identify(item);
    const at = index * IDENTITY_BYTES;
    for (let i = 0; i < 8; i++) identities[at + i] = idByte(id, i);
    for (let i = 0; i < 16; i++) identities[at + 8 + i] = idByte(traceId, i);
    view.setUint32(at + 24, Math.round(timeUs) % 2 ** 32, true);
    view.setUint32(at + 28, Math.round(timeUs) / 2 ** 32, true);
    identities[at + 31] = kind;
    write(row, item, id);
    row.endRow();
    ends[index] = row.length;
  });
  return { bytes: row.bytes(), ends, identities };
}

/** In hexadecimal, as `storedIdentities` gives it. */
export function identityAt({ identities }: RowBatch, index: number): string {
  return Buffer.from(identities.buffer, identities.byteOffset + index * IDENTITY_BYTES, IDENTITY_BYTES).toString('hex');
}

export const idOf = (identity: string): string => identity.slice(0, 16);

export function secondOf(identity: string): number {
  const time = Buffer.from(identity.slice(48, 62), 'hex');
  return Math.floor((time.readUInt32LE(0) + time.readUIntLE(4, 3) * 2 ** 32) / 1e6);
}

export const rowAt = ({ bytes, ends }: RowBatch, index: number): Uint8Array =>
  bytes.subarray(ends[index - 1] ?? 0, ends[index]);
