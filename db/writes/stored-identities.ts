import type { Database } from '../engine/database';
import { param, raw, sql, type Sql } from '../engine/sql';
import { idSet } from '../fragments/ids';
import { idOf, secondOf } from '../rows/row-batch';

export type TelemetryTable = 'spans' | 'logs' | 'events';

const columnsOf = (table: TelemetryTable) =>
  table === 'spans'
    ? { id: raw('span_id'), time: raw('start_us'), kind: raw('toInt64(kind)') }
    : { id: raw('id'), time: raw('time_us'), kind: raw('toInt64(0)') };

/** A row's identity, as `identityAt` gives it. */
export function identityIn(table: TelemetryTable): Sql {
  const { id, time, kind } = columnsOf(table);
  return sql`lower(concat(hex(${id}), hex(trace_id), hex(reinterpretAsFixedString(${time} + bitShiftLeft(${kind}, 56)))))`;
}

/** Narrows a table to the rows that may have these identities. Its sort key leads straight to their seconds. */
export function near(table: TelemetryTable, identities: readonly string[]): Sql {
  const { id, time } = columnsOf(table);
  const seconds = param('Array(Int64)', [...new Set(identities.map(secondOf))]);
  return sql`intDiv(${time}, 1000000) IN ${seconds} AND ${id} IN ${idSet(identities.map(idOf))}`;
}

/** Those of the identities that the table has, and perhaps a few others that it has. */
export async function storedIdentities(
  db: Database,
  table: TelemetryTable,
  identities: string[],
): Promise<Set<string>> {
  const rows = await db.queryForWrite<{ identity: string }>(
    sql`SELECT ${identityIn(table)} AS identity FROM ${raw(table)} WHERE ${near(table, identities)}`,
  );
  return new Set(rows.map((row) => row.identity));
}
