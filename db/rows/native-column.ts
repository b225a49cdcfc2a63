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
  /** For a low-cardinality column: its distinct values. `bytes` then holds indexes into them. */
  dictionary?: string[];
}

export interface Selection {
  chunk: Chunk;
  /** Which of the chunk's rows to take. All of them if absent. */
  rows?: number[];
}

const viewOf = (bytes: Buffer) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

const joinFixed = (size: number) => (selections: Selection[]) =>
  selections.flatMap(
    ({ chunk, rows }) => rows?.map((row) => chunk.bytes.subarray(row * size, (row + 1) * size)) ?? chunk.bytes,
  );

// The format is little-endian, as is every machine that the engine runs on.
const bytesOf = (array: ArrayBufferView) => Buffer.from(array.buffer, array.byteOffset, array.byteLength);

type NumberArray = Uint8ArrayConstructor | Uint16ArrayConstructor | Int32ArrayConstructor | Float64ArrayConstructor;

const numberColumn =
  (type: string, Numbers: NumberArray) =>
  <Item>(valueOf: (item: Item) => number | boolean): Column<Item> => ({
    type,
    encode(items) {
      const numbers = new Numbers(items.length);
      for (let i = 0; i < items.length; i++) numbers[i] = Number(valueOf(items[i]!));
      return { bytes: bytesOf(numbers) };
    },
    join: joinFixed(Numbers.BYTES_PER_ELEMENT),
  });

export const bool = numberColumn('Bool', Uint8Array);
export const uint8 = numberColumn('UInt8', Uint8Array);
export const uint16 = numberColumn('UInt16', Uint16Array);
export const int32 = numberColumn('Int32', Int32Array);
export const float64 = numberColumn('Float64', Float64Array);

export const int64 = <Item>(valueOf: (item: Item) => number): Column<Item> => ({
  type: 'Int64',
  encode(items) {
    const halves = new Int32Array(items.length * 2);
    for (let i = 0; i < items.length; i++) {
      const whole = Math.round(valueOf(items[i]!));
      halves[i * 2] = whole;
      halves[i * 2 + 1] = Math.floor(whole / 2 ** 32);
    }
    return { bytes: bytesOf(halves) };
  },
  join: joinFixed(8),
});

/** A block has a byte for each row that says if its value is absent, and then the values. */
export const nullableFloat64 = <Item>(valueOf: (item: Item) => number | undefined): Column<Item> => ({
  ...float64((item: Item) => valueOf(item) ?? NaN),
  type: 'Nullable(Float64)',
  join(selections) {
    const values = new Float64Array(new Uint8Array(Buffer.concat(joinFixed(8)(selections))).buffer);
    return [Uint8Array.from(values, (value) => Number(Number.isNaN(value))), bytesOf(values)];
  },
});

export function enum8<Item>(names: readonly string[], valueOf: (item: Item) => string): Column<Item> {
  const type = `Enum8(${names.map((name, i) => `'${name}' = ${i}`).join(', ')})`;
  return numberColumn(
    type,
    Uint8Array,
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

/** Reused, because every new buffer brings the next full garbage collection closer. */
const scratch = Buffer.allocUnsafeSlow(4 * 2 ** 20);

export function encodeTexts(texts: readonly string[]): Chunk {
  const ends = new Uint32Array(texts.length);
  // A UTF-16 unit takes up to three bytes.
  const room = texts.reduce((sum, text) => sum + LENGTH_BYTES + text.length * 3, 0);
  const bytes = room > scratch.length ? Buffer.allocUnsafe(room) : scratch;
  let at = 0;
  for (let i = 0; i < texts.length; i++) {
    if (texts[i]) {
      const size = bytes.write(texts[i]!, at + LENGTH_BYTES);
      putLength(bytes, at, size);
      at += LENGTH_BYTES + size;
    } else bytes[at++] = 0;
    ends[i] = at;
  }
  return { bytes: Buffer.from(bytes.subarray(0, at)), ends };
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

const uint64s = (...values: number[]): Uint8Array => new Uint8Array(new BigUint64Array(values.map(BigInt)).buffer);

const DICTIONARY_VERSION = 1;
/** The keys come with the block, they replace any earlier ones, and indexes take 32 bits. */
const DICTIONARY_LAYOUT = (1 << 9) | (1 << 10) | 2;

/** A string with few distinct values. */
export const lowCardinality = <Item>(valueOf: (item: Item) => string): Column<Item> => ({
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
    return { bytes, dictionary: [...dictionary.keys()] };
  },
  join(selections) {
    const dictionary = new Map([['', 0]]);
    const indexes = selections.map(({ chunk, rows }) => {
      const shared = chunk.dictionary!.map((own) => indexIn(dictionary, own));
      const bytes = Buffer.concat(joinFixed(4)([{ chunk, rows }]));
      const view = viewOf(bytes);
      for (let at = 0; at < bytes.length; at += 4) view.setUint32(at, shared[view.getUint32(at, true)]!, true);
      return bytes;
    });
    const rowCount = indexes.reduce((sum, bytes) => sum + bytes.length / 4, 0);
    const keys = encodeTexts([...dictionary.keys()]).bytes;
    return [uint64s(DICTIONARY_VERSION, DICTIONARY_LAYOUT, dictionary.size), keys, uint64s(rowCount), ...indexes];
  },
});
