const ESCAPES: Record<string, string> = { '\t': '\\t', '\n': '\\n', '\r': '\\r', '\\': '\\\\' };

/** A hexadecimal id as escapes that give its bytes. The empty id is all zeros. */
export const escapedId = (hex: string, size: 8 | 16): string => hex.padEnd(size * 2, '0').replace(/../g, '\\x$&');

/** Writes rows in ClickHouse's TabSeparated format, for the small tables. Unlike JSON, it can carry binary ids. */
export class RowWriter {
  private readonly rows: string[] = [];
  private fields: string[] = [];

  text(text: string): this {
    return this.escaped(text.replace(/[\t\n\r\\]/g, (char) => ESCAPES[char]!));
  }

  number(value: number | boolean): this {
    return this.escaped(String(value));
  }

  id(hex: string, size: 8 | 16): this {
    return this.escaped(escapedId(hex, size));
  }

  escaped(field: string): this {
    this.fields.push(field);
    return this;
  }

  endRow(): void {
    this.rows.push(`${this.fields.join('\t')}\n`);
    this.fields = [];
  }

  bytes(): Uint8Array {
    return Buffer.from(this.rows.join(''));
  }
}
