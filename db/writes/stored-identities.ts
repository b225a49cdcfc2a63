import type { Database } from '../engine/database';
import { join, param, raw, sql, type Sql } from '../engine/sql';
import { idSet } from '../fragments/ids';
import { idOf, secondOf, type Layout } from '../rows/row-batch';

/** A row's identity, as `identityAt` gives it. */
export function identityIn({ identity, columns }: Layout<never>): Sql {
  const bytes = identity.map((column) => {
    const { type } = columns[column]!;
    if (type.startsWith('FixedString')) return raw(`hex(${column})`);
    return raw(`hex(reinterpretAsFixedString(${type.startsWith('Enum') ? `toInt8(${column})` : column}))`);
  });
  return sql`lower(concat(${join(bytes, ', ')}))`;
}

/** Narrows a table to the rows that may have these identities. Its sort key leads straight to their seconds. */
export function near({ identity: [id, timeUs] }: Layout<never>, identities: readonly string[]): Sql {
  const seconds = param('Array(Int64)', [...new Set(identities.map(secondOf))]);
  return sql`intDiv(${raw(timeUs)}, 1000000) IN ${seconds} AND ${raw(id)} IN ${idSet(identities.map(idOf))}`;
}

/** Those of the identities that the table has, and perhaps a few others that it has. */
export async function storedIdentities(
  db: Database,
  layout: Layout<never>,
  identities: string[],
): Promise<Set<string>> {
  const rows = await db.queryForWrite<{ identity: string }>(
    sql`SELECT ${identityIn(layout)} AS identity FROM ${raw(layout.table)} WHERE ${near(layout, identities)}`,
  );
  return new Set(rows.map((row) => row.identity));
}
