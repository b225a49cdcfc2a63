import { raw, sql, type Sql } from '../engine/sql';

/** Ids are stored as bytes, and an absent one as zeros. */
export const NO_TRACE = raw("toFixedString('', 16)");

/** An id column as lower-case hexadecimal; empty if absent. */
export const hexId = (column: string): Sql => raw(`if(empty(${column}), '', lower(hex(${column})))`);

const sizeOf = (hex: string | undefined): Sql => raw(hex?.length === 16 ? '8' : '16');

/** A trace id or span id, to compare with its column. */
export const idValue = (hex: string): Sql => sql`toFixedString(unhex(${hex}), ${sizeOf(hex)})`;

/** Ids of one size, for the right of `IN`. */
export function idSet(ids: readonly string[]): Sql {
  const id = sql`toFixedString(unhex(arrayJoin(splitByChar(',', ${ids.join(',')}))), ${sizeOf(ids[0])})`;
  return sql`(SELECT ${id} WHERE ${ids.length > 0})`;
}
