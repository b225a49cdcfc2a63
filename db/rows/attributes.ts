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

/** A tree of the lists of keys seen so far: finding one costs less than spelling it out again. */
class Shape {
  private readonly longer = new Map<string, Shape>();
  /** The way that was taken last, which is nearly always the way to take. */
  private latest: Shape | null = null;

  constructor(
    readonly keys = '',
    private readonly key = '',
    private readonly type: ValueType = 's',
  ) {}

  with(key: string, type: ValueType): Shape {
    if (this.latest?.key === key && this.latest.type === type) return this.latest;
    let shape = this.longer.get(type + key);
    if (!shape) {
      shape = new Shape(this.keys + SEPARATOR + storedKey(key) + TYPE_MARK + type, key, type);
      this.longer.set(type + key, shape);
      shapeCharacters += 200 + shape.keys.length;
    }
    return (this.latest = shape);
  }
}

const MAX_SHAPE_CHARACTERS = 8e6;
let shapeCharacters = 0;
let noKeys = new Shape();

function keysOf(attributes: Attributes): string {
  if (shapeCharacters > MAX_SHAPE_CHARACTERS) [noKeys, shapeCharacters] = [new Shape(), 0];
  let shape = noKeys;
  for (const key in attributes) shape = shape.with(key, typeOf(attributes[key]));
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
