import type { RowPlace } from './row-file';
import { TempFile } from './temp-file';

/** One part is in memory at a time. */
const PARTS = 256;
/** An entry is a hash, a row's index and its offset. */
const ENTRY_NUMBERS = 3;
const PIECE_NUMBERS = 256 * ENTRY_NUMBERS;
const PIECE_BYTES = PIECE_NUMBERS * Float64Array.BYTES_PER_ELEMENT;

/** FNV-1a. Keys that share a hash share a group, so the caller must still compare them. */
export function hashOfKey(key: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x01000193);
  return hash;
}

interface Part {
  offsets: number[];
  latest: Float64Array;
  used: number;
}

export interface RowGroup {
  hash: number;
  rows: RowPlace[];
}

/** Groups more rows by a key than fit in memory. */
export class RowGroups {
  private readonly file = new TempFile();
  private readonly parts: (Part | undefined)[] = new Array<undefined>(PARTS).fill(undefined);

  add(key: string, index: number, offset: number): void {
    const hash = hashOfKey(key);
    const part = (this.parts[hash >>> 24] ??= { offsets: [], latest: new Float64Array(PIECE_NUMBERS), used: 0 });
    part.latest[part.used++] = hash;
    part.latest[part.used++] = index;
    part.latest[part.used++] = offset;
    if (part.used < PIECE_NUMBERS) return;
    part.offsets.push(this.file.append(new Uint8Array(part.latest.buffer)));
    part.used = 0;
  }

  /** Once: each group of several rows, and each lone row whose hash passes. */
  *drain(wantsLone: (hash: number) => boolean): Generator<RowGroup> {
    for (const part of this.parts.splice(0)) if (part) yield* groupsIn(this.entriesOf(part), wantsLone);
    this.file.close();
  }

  private entriesOf({ offsets, latest, used }: Part): Float64Array {
    const entries = new Float64Array(offsets.length * PIECE_NUMBERS + used);
    offsets.forEach((offset, i) =>
      this.file.read(offset, new Uint8Array(entries.buffer, i * PIECE_BYTES, PIECE_BYTES)),
    );
    entries.set(latest.subarray(0, used), entries.length - used);
    return entries;
  }
}

function* groupsIn(entries: Float64Array, wantsLone: (hash: number) => boolean): Generator<RowGroup> {
  const size = entries.length / ENTRY_NUMBERS;
  // A part's hashes differ in 24 bits. With its position below them, each entry is one number, and those sort quickly.
  const sorted = new Float64Array(size);
  for (let i = 0; i < size; i++) sorted[i] = (entries[i * ENTRY_NUMBERS]! & 0xffffff) * size + i;
  sorted.sort();
  const entryAt = (i: number) => (sorted[i]! - Math.floor(sorted[i]! / size) * size) * ENTRY_NUMBERS;
  for (let start = 0, end = 1; start < size; start = end++) {
    const hash = entries[entryAt(start)]!;
    while (end < size && entries[entryAt(end)] === hash) end++;
    if (end - start === 1 && !wantsLone(hash)) continue;
    const rows: RowPlace[] = [];
    for (let i = start; i < end; i++) rows.push({ index: entries[entryAt(i) + 1]!, offset: entries[entryAt(i) + 2]! });
    yield { hash, rows };
  }
}
