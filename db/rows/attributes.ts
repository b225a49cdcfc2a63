import type { Attributes, AttributeValue } from '@/lib/telemetry/span';
import type { RowWriter } from './row-writer';

/*
 * Attributes take two columns. `attribute_keys` has each key with its value's type, and is the same for all spans of
 * one shape, so its dictionary stores it once. `attribute_values` has only the values, as text.
 *
 *   keys    ␟http.route␞s␟http.status_code␞n
 *   values  /orders/{id}␟504
 */
export const SEPARATOR = '\x1f';
export const TYPE_MARK = '\x1e';

/** A string, or JSON: any other value, and a string that holds the separator. `n` is for what JSON cannot say. */
function typeOf(value: AttributeValue): 's' | 'n' | 'j' {
  if (typeof value === 'string') return value.includes(SEPARATOR) ? 'j' : 's';
  return typeof value === 'number' ? 'n' : 'j';
}

export const storedKey = (key: string): string =>
  key.includes(SEPARATOR) || key.includes(TYPE_MARK) ? key.replaceAll(SEPARATOR, '␟').replaceAll(TYPE_MARK, '␞') : key;

export function writeAttributes(row: RowWriter, attributes: Attributes): void {
  const keys = Object.keys(attributes);
  for (const key of keys) {
    row.append(SEPARATOR).append(storedKey(key)).append(TYPE_MARK).append(typeOf(attributes[key]!));
  }
  row.endField();
  keys.forEach((key, i) => {
    const value = attributes[key] ?? null;
    if (i) row.append(SEPARATOR);
    row.append(typeOf(value) === 'j' ? JSON.stringify(value) : String(value));
  });
  row.endField();
}

export function readAttributes(keys: string, values: string): Attributes {
  const texts = values.split(SEPARATOR);
  const entries = keys
    .split(SEPARATOR)
    .slice(1)
    .map((typedKey, i): [string, AttributeValue] => {
      const text = texts[i] ?? '';
      const type = typedKey.at(-1);
      return [typedKey.slice(0, -2), type === 's' ? text : type === 'n' ? Number(text) : JSON.parse(text)];
    });
  return Object.fromEntries(entries);
}
