const TAB = 9;
const NEWLINE = 10;
const BACKSLASH = 92;

/** The letter that follows a backslash, for the bytes that need one. */
const ESCAPES = new Uint8Array(256);
for (const [byte, letter] of ['\tt', '\nn', '\rr', '\\\\']) ESCAPES[byte!.charCodeAt(0)] = letter!.charCodeAt(0);

const nibble = (code: number): number => (code & 15) + (code >> 6) * 9;

/** Byte `index` of a hexadecimal id; 0 past its end. */
export const idByte = (hex: string, index: number): number =>
  index * 2 < hex.length ? ((nibble(hex.charCodeAt(index * 2)) << 4) | nibble(hex.charCodeAt(index * 2 + 1))) & 255 : 0;

/** Writes rows in ClickHouse's TabSeparated format straight into bytes: the cheapest format that both engines take. */
export class RowWriter {
  private buffer: Buffer;
  length = 0;

  constructor(capacity = 1024) {
    this.buffer = Buffer.allocUnsafeSlow(capacity);
  }

  /** A whole field. */
  text(text: string): this {
    return this.append(text).endField();
  }

  number(value: number): this {
    if (!(value >= 0 && value < 10 && Number.isInteger(value))) return this.text(String(value));
    this.reserve(1);
    this.buffer[this.length++] = 48 + value;
    return this.endField();
  }

  flag(value: boolean): this {
    return this.number(value ? 1 : 0);
  }

  /** A hexadecimal id as `size` bytes. The empty id is all zeros. */
  id(hex: string, size: number): this {
    this.reserve(size * 2);
    for (let i = 0; i < size; i++) this.put(idByte(hex, i));
    return this.endField();
  }

  null(): this {
    return this.appendEncoded(Buffer.from('\\N')).endField();
  }

  /** Part of a field. */
  append(text: string): this {
    this.reserve(text.length * 3);
    const { buffer } = this;
    let at = this.length;
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i);
      if (code > 127 || ESCAPES[code]) {
        this.length = at;
        for (const byte of Buffer.from(text.slice(i))) this.put(byte);
        return this;
      }
      buffer[at++] = code;
    }
    this.length = at;
    return this;
  }

  /** What another writer wrote. */
  appendEncoded(bytes: Uint8Array): this {
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
    return this;
  }

  endField(): this {
    this.reserve(1);
    this.buffer[this.length++] = TAB;
    return this;
  }

  /** Follows the last field of a row. */
  endRow(): void {
    this.buffer[this.length - 1] = NEWLINE;
  }

  bytes(): Uint8Array {
    return this.buffer.subarray(0, this.length);
  }

  private put(byte: number): void {
    const letter = ESCAPES[byte];
    if (letter) this.buffer[this.length++] = BACKSLASH;
    this.buffer[this.length++] = letter || byte;
  }

  private reserve(extra: number): void {
    if (this.length + extra <= this.buffer.length) return;
    const larger = Buffer.allocUnsafeSlow(Math.max(this.buffer.length * 2, this.length + extra));
    this.buffer.copy(larger, 0, 0, this.length);
    this.buffer = larger;
  }
}
