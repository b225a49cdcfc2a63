import { FIELD_KEYS, type AttributeFilter } from '@/lib/requests/attribute-filter';
import { raw, sql, type Sql } from '../engine/sql';
import { attributeContains, attributeEquals, contains, hasAttribute, mayBeOwnValue, mayContain } from './attributes';

export type AttributeTable = 'spans' | 'logs';

export const fieldKeysOf = (table: AttributeTable): string[] => (table === 'spans' ? FIELD_KEYS : ['instance']);

/** Rows that have the key and value that a filter names. For `!=`, those are the rows to leave out. See `attributeEquals`. */
export function rowsWith(table: AttributeTable, { key, operator, value }: AttributeFilter, inResources = true): Sql {
  const field = fieldKeysOf(table).find((name) => name === key);
  const asAttribute =
    operator === 'exists'
      ? hasAttribute(key)
      : operator === '~'
        ? attributeContains(key, value, inResources)
        : attributeEquals(key, value, inResources);
  if (!field) return asAttribute;
  // A sender may well have an attribute of the same name.
  const text = sql`toString(${raw(field)})`;
  const asField =
    operator === 'exists' ? sql`${text} != ''` : operator === '~' ? contains(text, value) : sql`${text} = ${value}`;
  return sql`(${asField} OR ${asAttribute})`;
}

/** For a value that no resource has: a cheap condition that every row of `rowsWith` meets, and few others. */
export const mayHaveOwn = ({ key, operator, value }: AttributeFilter): Sql =>
  operator === '~' ? mayContain(key, value) : mayBeOwnValue(value);

/** The condition from `rowsWith`, negated if the filter says `!=`. */
export const withOperator = ({ operator }: AttributeFilter, rows: Sql): Sql =>
  operator === '!=' ? sql`NOT (${rows})` : rows;
