import type { Database } from './engine/database';
import { sql } from './engine/sql';

/** A small JSON value that outlives the process, such as a job's cursor. Null if it was never written. */
export async function readState<Value>(db: Database, key: string): Promise<Value | null> {
  const [row] = await db.query<{ value: string }>(sql`SELECT value FROM state FINAL WHERE key = ${key}`);
  return row ? (JSON.parse(row.value) as Value) : null;
}

export const writeState = (db: Database, key: string, value: unknown): Promise<void> =>
  db.insert('state', [{ key, value: JSON.stringify(value) }]);
