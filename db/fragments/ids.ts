import { join, raw, sql, type Sql } from '../engine/sql';

/** Ids are stored as bytes, and an absent one as zeros. */
export const NO_TRACE = raw("toFixedString('', 16)");

/** An id column as lower-case hexadecimal; empty if absent. */
export const hexId = (column: string): Sql => raw(`if(empty(${column}), '', lower(hex(${column})))`);

const sizeOf = (hex: string | undefined): Sql => raw(hex?.length === 16 ? '8' : '16');

/** A trace id or span id, to compare with its column. */
export const idValue = (hex: string): Sql => sql`toFixedString(unhex(${hex}), ${sizeOf(hex)})`;

/** A subquery takes a millisecond or two to plan and run. So does a list of more ids than this. */
const MAX_LISTED_IDS = 4;

/** Ids of one size, for the right of `IN`. */
export function idSet(ids: readonly string[]): Sql {
  if (ids.length && ids.length <= MAX_LISTED_IDS) return sql`(${join(ids.map(idValue), ', ')})`;
  const id = sql`toFixedString(unhex(arrayJoin(splitByChar(',', ${ids.join(',')}))), ${sizeOf(ids[0])})`;
  return sql`(SELECT ${id} WHERE ${ids.length > 0})`;
}
