import { createWriteStream } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import type { Database } from '../engine/database';
import { sql } from '../engine/sql';
import { storedRetention } from '../schema/retention';
import { readMigrations, tableNames } from '../schema/migration-files';
import { headingLine } from './archive';

/** In order of creation, so that each table comes before the rollups that it feeds. */
export const backedUpTables = (): string[] => ['state', ...tableNames(readMigrations())];

export async function columnsOf(db: Database, table: string): Promise<string[]> {
  const columns = await db.query<{ name: string }>(sql`
    SELECT name FROM system.columns
    WHERE database = currentDatabase() AND table = ${table} AND default_kind IN ('', 'DEFAULT') ORDER BY position`);
  return columns.map((column) => column.name);
}

async function* contents(db: Database): AsyncGenerator<string | Uint8Array> {
  const migrations = readMigrations().map((migration) => migration.name);
  yield headingLine({ kind: 'hopwatch-backup', migrations, retention: (await storedRetention(db))! });
  for (const table of backedUpTables()) {
    const columns = await columnsOf(db, table);
    yield headingLine({ kind: 'table', table, columns });
    yield* db.dump(table, columns);
  }
  yield headingLine({ kind: 'end' });
}

/** Writes every table to one file, which either engine can restore. The file appears only once it is whole. */
export async function backUp(db: Database, file: string): Promise<void> {
  const partial = `${file}.partial`;
  try {
    await pipeline(contents(db), createGzip({ level: 3 }), createWriteStream(partial, { mode: 0o600, flush: true }));
    await rename(partial, file);
  } finally {
    await rm(partial, { force: true });
  }
}
