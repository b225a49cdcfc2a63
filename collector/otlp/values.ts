import { BadRequestError } from '@/collector/receivers/refusal';
import type { Attributes, AttributeValue } from '@/lib/telemetry/span';

/** An OTLP message, parsed from JSON or decoded from protobuf. Nothing about its fields is trusted. */
export type Message = Record<string, unknown>;

/** Of arrays and maps inside one value. */
const MAX_VALUE_DEPTH = 24;

export const isMessage = (value: unknown): value is Message =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export const textOf = (value: unknown): string => (typeof value === 'string' ? value : '');

export function listOf(value: unknown, field: string): unknown[] {
  if (value == null) return [];
  if (!Array.isArray(value)) throw new BadRequestError(`${field} must be an array`);
  return value;
}

export function messageOf(value: unknown, what: string): Message {
  if (!isMessage(value)) throw new BadRequestError(`${what} must be an object`);
  return value;
}

const bufferOf = (bytes: Uint8Array): Buffer => (Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes));

/** Lower-case hex of `digits` digits, or empty if the id is absent or all zeros. */
export function idOf(value: unknown, digits: 16 | 32, field: string, tolerant = false): string {
  if (value == null || (value as string).length === 0) return '';
  let hex = value instanceof Uint8Array ? bufferOf(value).toString('hex') : textOf(value).toLowerCase();
  if (typeof value === 'string' && tolerant) {
    if (/^[0-9a-f]+$/.test(hex)) hex = hex.padStart(digits, '0');
    else if (/^[\w+/-]+={1,2}$/.test(value)) hex = Buffer.from(value, 'base64').toString('hex').padStart(digits, '0');
  }
  if (hex.length !== digits || /[^0-9a-f]/.test(hex)) {
    const expected = value instanceof Uint8Array ? `${digits / 2} bytes` : `${digits} hex digits`;
    throw new BadRequestError(`${field} must be ${expected}`);
  }
  return /[^0]/.test(hex) ? hex : '';
}

/** As `idOf`, where a bad id is no reason to lose the record that carries it. */
export function optionalIdOf(value: unknown, digits: 16 | 32, tolerant = false): string {
  try {
    return idOf(value, digits, 'id', tolerant);
  } catch {
    return '';
  }
}

/** Whole microseconds of a time in nanoseconds, which is too large for a double. 0 if absent. */
export function microsOf(nanos: unknown, field: string): number {
  if (nanos == null) return 0;
  if (typeof nanos === 'string' && /^\d{1,20}$/.test(nanos)) return Number(nanos.slice(0, -3));
  if (isMessage(nanos) && typeof nanos.low === 'number' && typeof nanos.high === 'number') {
    // 2^32 = 4294967 * 1000 + 296
    const high = nanos.high >>> 0;
    return high * 4294967 + Math.floor((high * 296 + (nanos.low >>> 0)) / 1000);
  }
  const number = typeof nanos === 'number' || typeof nanos === 'string' ? Number(nanos) : NaN;
  if (!(number >= 0 && number < 2 ** 64)) throw new BadRequestError(`${field} must be a time in nanoseconds`);
  return Math.floor(number / 1000);
}

/** A number where a double holds it exactly, else its digits. */
export function int64Of(value: unknown): number | string {
  if (typeof value === 'number') return value;
  if (isMessage(value) && typeof value.low === 'number' && typeof value.high === 'number') {
    const number = (value.high | 0) * 2 ** 32 + (value.low >>> 0);
    return Number.isSafeInteger(number) ? number : String((BigInt(value.high | 0) << 32n) + BigInt(value.low >>> 0));
  }
  const digits = textOf(value);
  return digits && Number.isSafeInteger(Number(digits)) ? Number(digits) : digits;
}

/** An enum's number. Its name (`SPAN_KIND_SERVER`), which files and some senders use, is looked up in `names`. */
export function enumOf(value: unknown, names: readonly string[]): number {
  if (typeof value !== 'string') return typeof value === 'number' ? value : 0;
  if (/^\d+$/.test(value)) return Number(value);
  return Math.max(0, names.indexOf(value.slice(value.lastIndexOf('_') + 1).toLowerCase()));
}

export function anyValueOf(value: unknown, depth = 0): AttributeValue {
  if (!isMessage(value)) return null;
  const { stringValue, intValue, boolValue, doubleValue, arrayValue, kvlistValue, bytesValue } = value;
  if (typeof stringValue === 'string') return stringValue;
  if (intValue != null) return int64Of(intValue);
  if (boolValue != null) return boolValue === true || boolValue === 'true';
  if (typeof doubleValue === 'number' || typeof doubleValue === 'string') {
    return Number.isFinite(Number(doubleValue)) ? Number(doubleValue) : String(doubleValue);
  }
  if (typeof bytesValue === 'string' || bytesValue instanceof Uint8Array) {
    return typeof bytesValue === 'string' ? bytesValue : bufferOf(bytesValue).toString('base64');
  }
  if (!arrayValue && !kvlistValue) return null;
  if (depth >= MAX_VALUE_DEPTH) throw new BadRequestError(`A value is nested more than ${MAX_VALUE_DEPTH} deep`);
  if (isMessage(kvlistValue)) return attributesOf(kvlistValue.values, depth + 1);
  if (!isMessage(arrayValue)) return null;
  return listOf(arrayValue.values, 'arrayValue.values').map((item) => anyValueOf(item, depth + 1));
}

export function attributesOf(keyValues: unknown, depth = 0): Attributes {
  const attributes: Attributes = {};
  for (const pair of listOf(keyValues, 'attributes')) {
    if (!isMessage(pair) || typeof pair.key !== 'string') continue;
    const value = anyValueOf(pair.value, depth);
    if (pair.key !== '__proto__') attributes[pair.key] = value;
    else Object.defineProperty(attributes, pair.key, { value, enumerable: true, writable: true, configurable: true });
  }
  return attributes;
}
