import type { Attributes, AttributeValue } from '@/lib/telemetry/span';
import { name, text } from './native-column';

/*
 * Attributes take two columns. `attribute_keys` has each key with its value's type, and is the same for all spans of
 * one shape, so its dictionary stores it once. `attribute_values` has only the values, as text.
 *
 *   keys    ␟http.route␞s␟http.status_code␞n
 *   values  /orders/{id}␟504
 */
export const SEPARATOR = '\x1f';
export const TYPE_MARK = '\x1e';

type ValueType = 's' | 'n' | 'j';

/** A string, a number, or JSON: any other value, and a string that holds the separator. */
function typeOf(value: AttributeValue | undefined): ValueType {
  if (typeof value === 'string') return value.includes(SEPARATOR) ? 'j' : 's';
  return typeof value === 'number' ? 'n' : 'j';
}

export const storedKey = (key: string): string => key.replaceAll(SEPARATOR, '␟').replaceAll(TYPE_MARK, '␞');

/** A tree of the shapes seen so far: finding one costs less than spelling it out again. */
interface Shape {
  keys: string;
  next?: Map<string, Partial<Record<ValueType, Shape>>>;
}

const MAX_SHAPE_CHARACTERS = 8e6;
let shapes: Shape = { keys: '' };
let shapeCharacters = 0;

function keysOf(attributes: Attributes): string {
  if (shapeCharacters > MAX_SHAPE_CHARACTERS) [shapes, shapeCharacters] = [{ keys: '' }, 0];
  let shape = shapes;
  for (const key in attributes) {
    const type = typeOf(attributes[key]);
    let byType = (shape.next ??= new Map()).get(key);
    if (!byType) shape.next.set(key, (byType = { s: undefined, n: undefined, j: undefined }));
    let next: Shape | undefined = type === 's' ? byType.s : type === 'n' ? byType.n : byType.j;
    if (!next) {
      next = byType[type] = { keys: shape.keys + SEPARATOR + storedKey(key) + TYPE_MARK + type, next: undefined };
      shapeCharacters += 100 + next.keys.length;
    }
    shape = next;
  }
  return shape.keys;
}

function valuesOf(attributes: Attributes): string {
  const values: string[] = [];
  for (const key in attributes) {
    const value = attributes[key] ?? null;
    values.push(
      typeof value === 'object' || (typeof value === 'string' && typeOf(value) === 'j')
        ? JSON.stringify(value)
        : `${value}`,
    );
  }
  return values.join(SEPARATOR);
}

export const ATTRIBUTE_COLUMNS = {
  attribute_keys: name((record: { attributes: Attributes }) => keysOf(record.attributes)),
  attribute_values: text((record: { attributes: Attributes }) => valuesOf(record.attributes)),
};

export function readAttributes(keys: string, values: string): Attributes {
  const texts = values.split(SEPARATOR);
  const entries = keys
    .split(SEPARATOR)
    .slice(1)
    .map((typedKey, i): [string, AttributeValue] => {
      const value = texts[i] ?? '';
      const type = typedKey.at(-1);
      return [typedKey.slice(0, -2), type === 's' ? value : type === 'n' ? Number(value) : JSON.parse(value)];
    });
  return Object.fromEntries(entries);
}
