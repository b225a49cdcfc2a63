/**
 * Columns in ClickHouse's Native format, which the engine copies rather than parses. A repeated string, such as a
 * resource, travels once for each insert.
 */
export interface Column<Item> {
  type: string;
  encode(items: readonly Item[]): Chunk;
  /** The column's data in a block of these rows. */
  join(selections: Selection[]): Uint8Array[];
}

/** One write's values of one column. */
export interface Chunk {
  bytes: Buffer;
  /** Where each value ends, if they differ in size. */
  ends?: Uint32Array;
  /** What `bytes` holds indexes of. */
  names?: string[];
}

export interface Selection {
  chunk: Chunk;
  /** All of them if absent. */
  rows?: number[];
}

const viewOf = (bytes: Buffer) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

const joinFixed = (size: number) => (selections: Selection[]) =>
  selections.flatMap(
    ({ chunk, rows }) => rows?.map((row) => chunk.bytes.subarray(row * size, (row + 1) * size)) ?? chunk.bytes,
  );

function numberColumn(type: string, size: number, put: (view: DataView, at: number, value: number) => void) {
  return <Item>(valueOf: (item: Item) => number | boolean): Column<Item> => ({
    type,
    encode(items) {
      const bytes = Buffer.allocUnsafe(items.length * size);
      const view = viewOf(bytes);
      for (let i = 0; i < items.length; i++) put(view, i * size, Number(valueOf(items[i]!)));
      return { bytes };
    },
    join: joinFixed(size),
  });
}

const putByte = (view: DataView, at: number, value: number) => view.setUint8(at, value);

export const bool = numberColumn('Bool', 1, putByte);
export const uint8 = numberColumn('UInt8', 1, putByte);
export const uint16 = numberColumn('UInt16', 2, (view, at, value) => view.setUint16(at, value, true));
export const int32 = numberColumn('Int32', 4, (view, at, value) => view.setInt32(at, value, true));
export const float64 = numberColumn('Float64', 8, (view, at, value) => view.setFloat64(at, value, true));
export const int64 = numberColumn('Int64', 8, (view, at, value) => {
  const whole = Math.round(value);
  view.setInt32(at, whole, true);
  view.setInt32(at + 4, Math.floor(whole / 2 ** 32), true);
});

/** Each value travels behind a byte that says if it is absent. A block has all those bytes first. */
export function nullableFloat64<Item>(valueOf: (item: Item) => number | undefined): Column<Item> {
  const { encode, join } = numberColumn('', 9, (view, at, value) => {
    view.setUint8(at, Number(Number.isNaN(value)));
    view.setFloat64(at + 1, value || 0, true);
  })((item: Item) => valueOf(item) ?? NaN);
  return {
    type: 'Nullable(Float64)',
    encode,
    join(selections) {
      const bytes = Buffer.concat(join(selections));
      return [bytes.filter((_, at) => at % 9 === 0), bytes.filter((_, at) => at % 9 !== 0)];
    },
  };
}

export function enum8<Item>(names: readonly string[], valueOf: (item: Item) => string): Column<Item> {
  const type = `Enum8(${names.map((name, i) => `'${name}' = ${i}`).join(', ')})`;
  return numberColumn(
    type,
    1,
    putByte,
  )((item: Item) => {
    const index = names.indexOf(valueOf(item));
    if (index < 0) throw new RangeError(`"${valueOf(item)}" is not one of ${names.join(', ')}.`);
    return index;
  });
}

const nibble = (code: number): number => (code & 15) + (code >> 6) * 9;

/** A hexadecimal id as bytes. The empty id is all zeros. */
export const id = <Item>(size: 8 | 16, valueOf: (item: Item) => string): Column<Item> => ({
  type: `FixedString(${size})`,
  encode(items) {
    const bytes = Buffer.allocUnsafe(items.length * size).fill(0);
    for (let i = 0; i < items.length; i++) {
      const hex = valueOf(items[i]!);
      for (let digit = 0, at = i * size; digit < hex.length && digit < size * 2; digit += 2) {
        bytes[at++] = (nibble(hex.charCodeAt(digit)) << 4) | nibble(hex.charCodeAt(digit + 1));
      }
    }
    return { bytes };
  },
  join: joinFixed(size),
});

const LENGTH_BYTES = 5;

/** A varint of fixed width, so that a string can be written before its size in bytes is known. */
function putLength(bytes: Buffer, at: number, length: number): void {
  for (let i = 0; i < LENGTH_BYTES; i++)
    bytes[at + i] = ((length >>> (7 * i)) & 127) | (i < LENGTH_BYTES - 1 ? 128 : 0);
}

export function lengthPrefix(length: number): Buffer {
  const bytes = Buffer.alloc(LENGTH_BYTES);
  putLength(bytes, 0, length);
  return bytes;
}

export function encodeTexts(texts: readonly string[]): Chunk {
  const ends = new Uint32Array(texts.length);
  // A UTF-16 unit takes up to three bytes. Pages that are never written to cost nothing.
  const bytes = Buffer.allocUnsafe(texts.reduce((sum, text) => sum + (text ? LENGTH_BYTES + text.length * 3 : 1), 0));
  let at = 0;
  for (let i = 0; i < texts.length; i++) {
    if (texts[i]) {
      const size = bytes.write(texts[i]!, at + LENGTH_BYTES);
      putLength(bytes, at, size);
      at += LENGTH_BYTES + size;
    } else bytes[at++] = 0;
    ends[i] = at;
  }
  return { bytes: bytes.subarray(0, at), ends };
}

export const text = <Item>(valueOf: (item: Item) => string): Column<Item> => ({
  type: 'String',
  encode: (items) => encodeTexts(items.map(valueOf)),
  join: (selections) =>
    selections.flatMap(
      ({ chunk: { bytes, ends }, rows }) =>
        rows?.map((row) => bytes.subarray(ends![row - 1] ?? 0, ends![row])) ?? bytes,
    ),
});

function indexIn(dictionary: Map<string, number>, name: string): number {
  let index = dictionary.get(name);
  if (index === undefined) dictionary.set(name, (index = dictionary.size));
  return index;
}

const words = (...values: number[]): Uint8Array => new Uint8Array(new BigUint64Array(values.map(BigInt)).buffer);

const DICTIONARY_VERSION = 1;
/** The keys come with the block, they replace any earlier ones, and indexes take 32 bits. */
const DICTIONARY_LAYOUT = (1 << 9) | (1 << 10) | 2;

/** A string with few distinct values. */
export const name = <Item>(valueOf: (item: Item) => string): Column<Item> => ({
  type: 'LowCardinality(String)',
  encode(items) {
    const dictionary = new Map<string, number>();
    const bytes = Buffer.allocUnsafe(items.length * 4);
    const view = viewOf(bytes);
    for (let i = 0, last, index = 0; i < items.length; i++) {
      const value = valueOf(items[i]!);
      if (value !== last) index = indexIn(dictionary, (last = value));
      view.setUint32(i * 4, index, true);
    }
    return { bytes, names: [...dictionary.keys()] };
  },
  join(selections) {
    const dictionary = new Map([['', 0]]);
    const indexes = selections.map(({ chunk, rows }) => {
      const shared = chunk.names!.map((own) => indexIn(dictionary, own));
      const bytes = Buffer.concat(joinFixed(4)([{ chunk, rows }]));
      const view = viewOf(bytes);
      for (let at = 0; at < bytes.length; at += 4) view.setUint32(at, shared[view.getUint32(at, true)]!, true);
      return bytes;
    });
    const rowCount = indexes.reduce((sum, bytes) => sum + bytes.length / 4, 0);
    const keys = encodeTexts([...dictionary.keys()]).bytes;
    return [words(DICTIONARY_VERSION, DICTIONARY_LAYOUT, dictionary.size), keys, words(rowCount), ...indexes];
  },
});
