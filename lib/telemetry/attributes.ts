import type { AttributeValue } from './span';

/** A scalar as text. Headers are recorded as lists, so a list gives its first item. */
export function textOf(value: AttributeValue | undefined): string {
  if (typeof value === 'string') return value;
  if (Array.isArray(value)) return textOf(value[0]);
  return typeof value === 'number' || typeof value === 'boolean' ? String(value) : '';
}

/** Envoy and Zipkin send numbers as strings. Undefined if the value is not a finite number. */
export function numberOf(value: AttributeValue | undefined): number | undefined {
  if (value === undefined) return undefined;
  const number = typeof value === 'number' ? value : Number(textOf(value) || NaN);
  return Number.isFinite(number) ? number : undefined;
}
