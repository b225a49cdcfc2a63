import type { Attributes, AttributeValue } from '@/lib/telemetry/span';
import { BytesCache } from './bytes-cache';
import { BYTES, FIXED_64, tag, UNUSUAL, VARINT, type Wire } from './wire';

export const names = new BytesCache((wire, end) => wire.text(end));

function readScalar(wire: Wire, fieldTag: number): AttributeValue {
  if (fieldTag === tag(1, BYTES)) return wire.text(wire.end());
  if (fieldTag === tag(2, VARINT)) return wire.small() !== 0;
  if (fieldTag === tag(3, VARINT)) return wire.int64();
  if (fieldTag === tag(7, BYTES)) return wire.text(wire.end(), 'base64');
  if (fieldTag !== tag(4, FIXED_64)) throw UNUSUAL;
  const number = wire.view.getFloat64(wire.take(8), true);
  return Number.isFinite(number) ? number : String(number);
}

function readList(wire: Wire): AttributeValue[] {
  const items: AttributeValue[] = [];
  for (const end = wire.end(); wire.before(end);) {
    if (wire.small() !== tag(1, BYTES)) throw UNUSUAL;
    items.push(readValue(wire, false));
  }
  return items;
}

/** A scalar or a list of scalars, which is all that the SDKs let a span have. */
function readValue(wire: Wire, mayBeList: boolean): AttributeValue {
  const end = wire.end();
  if (wire.at === end) return null;
  const fieldTag = wire.small();
  const value = mayBeList && fieldTag === tag(5, BYTES) ? readList(wire) : readScalar(wire, fieldTag);
  if (wire.at !== end) throw UNUSUAL;
  return value;
}

function readPair(wire: Wire, end: number): { key: string; value: AttributeValue } {
  if (wire.small() !== tag(1, BYTES)) throw UNUSUAL;
  const key = names.read(wire);
  if (wire.small() !== tag(2, BYTES) || key === '__proto__') throw UNUSUAL;
  const value = readValue(wire, true);
  if (wire.at !== end) throw UNUSUAL;
  return { key, value };
}

const pairs = new BytesCache(readPair, ({ value }) => !Array.isArray(value));

export function readAttribute(wire: Wire, into: Attributes): void {
  const { key, value } = pairs.read(wire);
  into[key] = value;
}
