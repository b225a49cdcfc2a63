import { BYTES, FIXED_64, tag, VARINT } from '@/collector/otlp/fast/wire';

/** Enough for a tag, a length and a number. */
const FIELD_ROOM = 32;

/** Writes protobuf straight into one buffer. With protobufjs, encoding would be most of the benchmark's time. */
export class ProtobufWriter {
  private bytes = Buffer.allocUnsafe(4096);
  private at = 0;
  /** Where the content of each open message starts. One byte before it is kept for its length. */
  private readonly starts: number[] = [];

  /** Opens a nested message, until `end`. */
  begin(field: number): this {
    this.reserve(0).varint(tag(field, BYTES));
    this.starts.push(++this.at);
    return this;
  }

  end(): this {
    const start = this.starts.pop()!;
    const length = this.at - start;
    let extraBytes = 0;
    for (let rest = length >>> 7; rest; rest >>>= 7) extraBytes++;
    if (extraBytes) this.reserve(0).bytes.copyWithin(start + extraBytes, start, this.at);
    this.at = start - 1;
    this.varint(length).at += length;
    return this;
  }

  text(field: number, text: string, encoding: 'utf8' | 'hex' = 'utf8'): this {
    this.begin(field).reserve(text.length * 3);
    this.at += this.bytes.write(text, this.at, encoding);
    return this.end();
  }

  /** Zero or more. */
  integer(field: number, value: number): this {
    return this.reserve(0).varint(tag(field, VARINT)).varint(value);
  }

  fixed64(field: number, value: bigint): this {
    this.reserve(0).varint(tag(field, FIXED_64));
    this.at = this.bytes.writeBigUInt64LE(value, this.at);
    return this;
  }

  finish(): Buffer {
    return Buffer.from(this.bytes.subarray(0, this.at));
  }

  private varint(value: number): this {
    for (; value > 127; value = Math.floor(value / 128)) this.bytes[this.at++] = (value & 127) | 128;
    this.bytes[this.at++] = value;
    return this;
  }

  private reserve(size: number): this {
    const needed = this.at + size + FIELD_ROOM;
    if (needed > this.bytes.length) this.bytes = Buffer.concat([this.bytes], needed * 4);
    return this;
  }
}
