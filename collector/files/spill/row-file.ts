import type { TimeRange } from '@/lib/time-range';
import { Names, RowReader, RowWriter } from './row-bytes';
import { TempFile } from './temp-file';

const BLOCK_BYTES = 1 << 16;
/** A row starts with its length, the first and last step of time that it concerns, and its kind. */
const [FROM_AT, TO_AT, KIND_AT, HEADER_BYTES] = [4, 8, 12, 13];
const STEP_MS = 4_096;
/** Most rows are shorter, and take one read. */
const USUAL_ROW_BYTES = 512;

const stepOf = (ms: number): number => Math.max(-(2 ** 31), Math.min(2 ** 31 - 1, Math.floor(ms / STEP_MS)));

export interface RowCodec<Item> {
  write(item: Item, row: RowWriter): void;
  read(row: RowReader): Item;
}

/** For items that are few enough to afford it. */
export const jsonCodec = <Item>(): RowCodec<Item> => ({
  write: (item, row) => row.text(JSON.stringify(item)),
  read: (row) => JSON.parse(row.text()) as Item,
});

/** Where a row is. `index` counts the rows from 0. */
export interface RowPlace {
  index: number;
  offset: number;
}

export interface RowFilter {
  /** Rows that lie a few seconds outside it may pass too. */
  range?: TimeRange;
  /** Bits, of which a row's kind must have one. */
  kinds?: number;
  skips?(index: number): boolean;
}

type Block = RowPlace & { bytes: number; from: number; to: number };

/** Items in a temporary file, in the order of their arrival. A log is mostly in order of time, so a range is quick to find. */
export class RowFile<Item> {
  size = 0;
  private readonly file = new TempFile();
  private readonly names = new Names();
  private readonly writer = new RowWriter(this.names);
  private readonly blocks: Block[] = [];
  private open: Block = { index: 0, offset: 0, bytes: 0, from: Infinity, to: -Infinity };
  private readonly usualRow = new RowReader(Buffer.allocUnsafe(USUAL_ROW_BYTES), this.names);

  constructor(private readonly codec: RowCodec<Item>) {}

  /** Returns the row's offset. */
  append(item: Item, fromMs = 0, toMs = fromMs, kind = 1): number {
    const { writer, open } = this;
    const start = writer.at;
    writer.makeRoom(HEADER_BYTES);
    writer.at += HEADER_BYTES;
    this.codec.write(item, writer);
    const from = stepOf(fromMs);
    const to = stepOf(toMs);
    writer.view.setInt32(start, writer.at - start, true);
    writer.view.setInt32(start + FROM_AT, from, true);
    writer.view.setInt32(start + TO_AT, to, true);
    writer.bytes[start + KIND_AT] = kind;
    open.from = Math.min(open.from, from);
    open.to = Math.max(open.to, to);
    this.size++;
    if (writer.at >= BLOCK_BYTES) this.closeBlock();
    return open.offset + start;
  }

  at(offset: number): Item {
    if (offset >= this.open.offset) this.closeBlock();
    let row = this.usualRow;
    const length = this.file.read(offset, row.bytes).readInt32LE(0);
    if (length > USUAL_ROW_BYTES) row = new RowReader(this.file.read(offset, Buffer.allocUnsafe(length)), this.names);
    row.at = HEADER_BYTES;
    return this.codec.read(row);
  }

  *scan({ range, kinds = 0xff, skips }: RowFilter = {}): Generator<RowPlace & { item: Item }> {
    this.closeBlock();
    const [from, to] = [stepOf(range?.fromMs ?? -Infinity), stepOf(range?.toMs ?? Infinity)];
    let row = new RowReader(Buffer.allocUnsafe(2 * BLOCK_BYTES), this.names);
    for (const block of this.blocks.filter((one) => one.from <= to && one.to >= from)) {
      if (block.bytes > row.bytes.length) row = new RowReader(Buffer.allocUnsafe(block.bytes), this.names);
      const bytes = this.file.read(block.offset, row.bytes.subarray(0, block.bytes));
      for (let start = 0, { index } = block; start < block.bytes; start += bytes.readInt32LE(start), index++) {
        if (!(bytes[start + KIND_AT]! & kinds) || skips?.(index)) continue;
        if (range && (bytes.readInt32LE(start + FROM_AT) > to || bytes.readInt32LE(start + TO_AT) < from)) continue;
        row.at = start + HEADER_BYTES;
        yield { index, offset: block.offset + start, item: this.codec.read(row) };
      }
    }
  }

  private closeBlock(): void {
    const { writer, file } = this;
    if (writer.at === 0) return;
    file.append(writer.bytes.subarray(0, writer.at));
    this.blocks.push({ ...this.open, bytes: writer.at });
    this.open = { index: this.size, offset: file.size, bytes: 0, from: Infinity, to: -Infinity };
    writer.at = 0;
  }
}
