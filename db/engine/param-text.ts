const ESCAPES: Record<string, string> = {
  '\\': '\\\\',
  "'": "\\'",
  '\0': '\\0',
  '\t': '\\t',
  '\n': '\\n',
  '\r': '\\r',
};

const escape = (text: string): string => text.replace(/[\\'\0\t\n\r]/g, (char) => ESCAPES[char]!);

export const quoted = (text: string): string => `'${escape(text)}'`;

function nested(value: unknown): string {
  if (typeof value === 'string') return quoted(value);
  if (Array.isArray(value)) return `[${value.map(nested).join(',')}]`;
  return String(value ?? 'NULL');
}

/** A bound value in the text form that ClickHouse parses under the parameter's declared type. */
export function paramText(value: unknown): string {
  if (value == null) return '\\N';
  return typeof value === 'string' ? escape(value) : nested(value);
}
