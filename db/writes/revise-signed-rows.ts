import type { Database, EncodedRows } from '../engine/database';
import { join, raw, sql, type Sql } from '../engine/sql';
import { hexId, idSet } from '../fragments/ids';
import { currentRows } from '../fragments/signed-rows';
import { RowWriter } from '../rows/row-writer';

type Value = string | number | boolean | number[];

/** By column name. Columns that end in `_id` hold hexadecimal ids. */
export type SignedRow = Record<string, Value>;

export interface SignedTable {
  table: string;
  /** All but `stored` and `sign`. */
  columns: readonly string[];
}

/** ClickHouse reads long fractions inexactly, and a row cancels only its exact copy. Short ones always read the same. */
const canonical = (fields: Value[]): string =>
  JSON.stringify(fields, (_, value: unknown) =>
    typeof value === 'number' && value % 1 ? Number(value.toFixed(3)) : value,
  );

function writeValue(row: RowWriter, column: string, value: Value): void {
  if (column.endsWith('_id')) row.id(String(value), column === 'trace_id' ? 16 : 8);
  else row.text(Array.isArray(value) ? JSON.stringify(value) : String(value));
}

/**
 * The rows to insert so that `wanted` become the current rows of these traces. Once they are inserted, asking again
 * gives none, so a revision is safe to repeat after a crash.
 */
export async function signedRowsRevision(
  db: Database,
  { table, columns }: SignedTable,
  traces: { ids: string[]; during: Sql },
  wanted: SignedRow[],
): Promise<EncodedRows> {
  const values = columns.map((column) => (column.endsWith('_id') ? hexId(column) : raw(column)));
  const ofTraces = sql`${traces.during} AND trace_id IN ${idSet(traces.ids)}`;
  const current = await db.queryForWrite<{ fields: Value[]; day: string; sign: number }>(sql`
    SELECT tuple(${join(values, ', ')}) AS fields, toString(stored) AS day, net AS sign
    FROM ${currentRows(raw(table), ofTraces, sql`* EXCEPT sign, sum(sign) AS net`)}`);

  const row = new RowWriter();
  function writeRow(entry: string, day: string, sign: number): void {
    const fields = JSON.parse(entry) as Value[];
    columns.forEach((column, i) => writeValue(row, column, fields[i]!));
    row.text(day).number(sign).endRow();
  }

  const missing = new Set(wanted.map((entry) => canonical(columns.map((column) => entry[column]!))));
  for (const { fields, day, sign } of current) {
    const surplus = missing.delete(canonical(fields)) ? sign - 1 : sign;
    if (surplus) writeRow(canonical(fields), day, -surplus);
  }
  const today = new Date().toISOString().slice(0, 10);
  for (const entry of missing) writeRow(entry, today, 1);
  return { table, columns: [...columns, 'stored', 'sign'], bytes: row.bytes() };
}
