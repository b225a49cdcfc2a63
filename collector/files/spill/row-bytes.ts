// The values of one row as bytes. They are read in the order in which they were written.

/** Further names are written out in each row. */
const MAX_NAMES = 20_000;
/** Up to this length, a loop is quicker than a call into Node's encoder. */
const SHORT_TEXT = 48;
const [UNDEFINED, NULL, FRACTION, THOUSANDTHS, WHOLE] = [0, 1, 2, 3, 4];
const MAX_COUNT = 2 ** 30;

/** Texts that recur, such as methods and addresses. A row holds only their number. */
export class Names {
  readonly texts: string[] = [];
  private readonly numbers = new Map<string, number>();

  /** -1 if there is no room for another. */
  numberOf(text: string): number {
    const known = this.numbers.get(text);
    if (known !== undefined || this.texts.length >= MAX_NAMES) return known ?? -1;
    this.numbers.set(text, this.texts.length);
    return this.texts.push(text) - 1;
  }
}

export class RowWriter {
  bytes = Buffer.allocUnsafeSlow(1 << 17);
  view = new DataView(this.bytes.buffer);
  at = 0;

  constructor(private readonly names: Names) {}

  makeRoom(length: number): void {
    if (this.at + length <= this.bytes.length) return;
    const old = this.bytes;
    this.bytes = Buffer.allocUnsafeSlow(2 * (this.at + length));
    this.view = new DataView(this.bytes.buffer);
    old.copy(this.bytes, 0, 0, this.at);
  }

  /** A whole number from 0 to 2³¹. */
  count(value: number): void {
    this.makeRoom(5);
    for (; value > 0x7f; value >>>= 7) this.bytes[this.at++] = value | 0x80;
    this.bytes[this.at++] = value;
  }

  number(value: number | null | undefined): void {
    if (value === undefined || value === null) return this.count(value === null ? NULL : UNDEFINED);
    if (value >= 0 && value < MAX_COUNT && Number.isInteger(value)) return this.count(WHOLE + value);
    const thousandths = Math.round(value * 1000);
    if (thousandths > 0 && thousandths < MAX_COUNT && thousandths / 1000 === value) {
      this.count(THOUSANDTHS);
      return this.count(thousandths);
    }
    this.count(FRACTION);
    this.makeRoom(8);
    this.view.setFloat64(this.at, value, true);
    this.at += 8;
  }

  text(value: string | undefined): void {
    if (value === undefined) return this.count(0);
    if (value.length <= SHORT_TEXT && this.wroteAscii(value)) return;
    const length = Buffer.byteLength(value);
    this.count(length + 1);
    this.makeRoom(length);
    this.at += this.bytes.write(value, this.at);
  }

  /** A text that is likely to come again. */
  name(value: string | undefined): void {
    if (!value) return this.count(value === undefined ? 0 : 1);
    const number = this.names.numberOf(value);
    this.count(number + 3);
    if (number < 0) this.text(value);
  }

  private wroteAscii(value: string): boolean {
    this.makeRoom(value.length + 1);
    const { bytes } = this;
    let at = this.at;
    let allBits = 0;
    bytes[at++] = value.length + 1;
    for (let i = 0; i < value.length; i++) allBits |= bytes[at++] = value.charCodeAt(i);
    if (allBits < 0x80) this.at = at;
    return allBits < 0x80;
  }
}

export class RowReader {
  at = 0;

  constructor(
    readonly bytes: Buffer,
    private readonly names: Names,
  ) {}

  count(): number {
    let value = 0;
    for (let shift = 0; ; shift += 7) {
      const byte = this.bytes[this.at++]!;
      value |= (byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
  }

  /** The caller knows whether it may be missing. */
  number<Value extends number | null | undefined = number>(): Value {
    const tag = this.count();
    if (tag >= WHOLE) return (tag - WHOLE) as Value;
    if (tag === THOUSANDTHS) return (this.count() / 1000) as Value;
    if (tag === FRACTION) return this.bytes.readDoubleLE((this.at += 8) - 8) as Value;
    return (tag === NULL ? null : undefined) as Value;
  }

  text<Value extends string | undefined = string>(): Value {
    const length = this.count() - 1;
    if (length <= 0) return (length < 0 ? undefined : '') as Value;
    return this.bytes.toString(undefined, this.at, (this.at += length)) as Value;
  }

  name<Value extends string | undefined = string>(): Value {
    const tag = this.count();
    return (tag > 2 ? this.names.texts[tag - 3] : tag === 2 ? this.text() : tag === 1 ? '' : undefined) as Value;
  }
}
