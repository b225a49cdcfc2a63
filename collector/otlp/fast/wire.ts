/** Thrown at anything that an ordinary exporter would not send. The reference decoder then decides what it means. */
export const UNUSUAL = new Error('Not an ordinary OTLP message.');

export const VARINT = 0;
export const FIXED_64 = 1;
export const BYTES = 2;
const FIXED_32 = 5;

export const tag = (field: number, type: number): number => (field << 3) | type;

/** A position in protobuf bytes. */
export class Wire {
  at = 0;
  readonly view: DataView;

  constructor(readonly bytes: Buffer) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** Whether the message that ends at `end` has another field. */
  before(end: number): boolean {
    if (this.at > end) throw UNUSUAL;
    return this.at < end;
  }

  /** A varint below 2^28: a tag, a length or an enum. */
  small(): number {
    let value = 0;
    for (let shift = 0; shift < 28; shift += 7) {
      const byte = this.bytes[this.at++]!;
      value |= (byte & 127) << shift;
      if (byte < 128) return value;
    }
    throw UNUSUAL;
  }

  /** A signed varint: a number where a double holds it exactly, else its digits. */
  int64(): number | string {
    const start = this.at;
    let value = 0;
    for (let scale = 1; scale < 2 ** 49; scale *= 128) {
      const byte = this.bytes[this.at++]!;
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
    let big = 0n;
    for (this.at = start; this.at < Math.min(start + 10, this.bytes.length);) {
      const byte = this.bytes[this.at]!;
      big |= BigInt(byte & 127) << BigInt(7 * (this.at++ - start));
      if (byte >= 128) continue;
      big = BigInt.asIntN(64, big);
      return Number.isSafeInteger(Number(big)) ? Number(big) : String(big);
    }
    throw UNUSUAL;
  }

  /** Reads the length of a string or message, and gives where it ends. */
  end(): number {
    const end = this.small() + this.at;
    if (end > this.bytes.length) throw UNUSUAL;
    return end;
  }

  /** Steps over `size` bytes, and gives where they start. */
  take(size: number): number {
    if ((this.at += size) > this.bytes.length) throw UNUSUAL;
    return this.at - size;
  }

  /** The bytes up to `end`. */
  text(end: number, encoding: 'utf8' | 'hex' | 'base64' = 'utf8'): string {
    return this.bytes.toString(encoding, this.at, (this.at = end));
  }

  /** Whole microseconds of a time in nanoseconds. 2^32 = 4294967 × 1000 + 296. */
  micros(): number {
    const at = this.take(8);
    const high = this.view.getUint32(at + 4, true);
    return high * 4294967 + Math.floor((high * 296 + this.view.getUint32(at, true)) / 1000);
  }

  /** Steps over a field that Hopwatch does not read. `readFields` has a bit for each that it does. */
  skip(fieldTag: number, readFields: number): void {
    const field = fieldTag >>> 3;
    if (!field || (field < 32 && readFields & (1 << field))) throw UNUSUAL;
    const type = fieldTag & 7;
    if (type === VARINT) this.int64();
    else if (type === BYTES) this.at = this.end();
    else if (type === FIXED_64 || type === FIXED_32) this.take(type === FIXED_64 ? 8 : 4);
    else throw UNUSUAL;
  }
}

export const fields = (...numbers: number[]): number => numbers.reduce((bits, field) => bits | (1 << field), 0);
