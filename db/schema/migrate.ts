import { isDeepStrictEqual } from 'node:util';
import type { Database } from '../engine/database';
import { StorageError } from '../engine/errors';
import { raw, sql } from '../engine/sql';
import { writeState } from '../state';
import { deployable, storedTable } from './ddl';
import { readMigrations, tableOf, type Migration } from './migration-files';
import { storedRetention, type Retention } from './retention';

const DEFAULT_RUNTIME_DAYS = 30;

export const BOOKKEEPING = [
  `CREATE TABLE migrations (name String, applied DateTime DEFAULT now())
   ENGINE = ReplacingMergeTree ORDER BY name`,
  `CREATE TABLE state (key String, value String, updated DateTime64(6) DEFAULT now64(6))
   ENGINE = ReplacingMergeTree(updated) ORDER BY key`,
];

export const withRetention = (
  statement: string,
  { rawDays, rollupDays, runtimeDays = DEFAULT_RUNTIME_DAYS }: Retention,
): string =>
  statement
    .replaceAll('{raw}', `toIntervalSecond(${Math.ceil(rawDays * 86_400)})`)
    .replaceAll('{runtime}', `toIntervalDay(${Math.ceil(runtimeDays)})`)
    .replaceAll('{rollups}', `toIntervalDay(${Math.ceil(rollupDays)})`);

async function apply(db: Database, statements: string[]): Promise<void> {
  for (const text of statements.flatMap((statement) => deployable(statement, db.cluster))) await db.command(raw(text));
}

/** Looks first: on a cluster, even a CREATE that has nothing to do needs Keeper, a grant, and an answer from each host. */
async function createBookkeeping(db: Database): Promise<void> {
  const tables = await db.query<{ name: string }>(
    sql`SELECT name FROM system.tables WHERE database = currentDatabase()`,
  );
  await apply(
    db,
    BOOKKEEPING.filter((create) => !tables.some(({ name }) => name === tableOf(create))),
  );
}

async function changeRetention(db: Database, migrations: Migration[], retention: Retention): Promise<void> {
  for (const statement of migrations.flatMap((migration) => migration.statements)) {
    const table = tableOf(statement);
    const ttl = /\bTTL (.*\{(?:raw|rollups|runtime)\})/.exec(statement)?.[1];
    if (!table || !ttl) continue;
    const alter = `ALTER TABLE ${storedTable(table, db.cluster)}`;
    // Works out the new expiry of each part without rewriting it.
    await db.command(raw(`${alter} MODIFY SETTING materialize_ttl_recalculate_only = 1`));
    await db.command(raw(`${alter} MODIFY TTL ${withRetention(ttl, retention)}`));
  }
}

export function refuseNewerData(applied: string[]): void {
  const known = readMigrations().map((migration) => migration.name);
  const unknown = applied.find((name) => !known.includes(name));
  if (!unknown) return;
  const problem = `This data was written by a newer version of Hopwatch (it has migration ${unknown}).`;
  throw new StorageError('startup', `${problem} Upgrade Hopwatch to read it.`);
}

/**
 * Applies the migrations that are missing, and the retention if it has changed; one that is not given stays as it is.
 * Safe when several processes do this at once.
 */
export async function migrate(db: Database, wanted: Partial<Retention>): Promise<void> {
  const migrations = readMigrations();
  await createBookkeeping(db);
  const applied = (await db.query<{ name: string }>(sql`SELECT name FROM migrations`)).map((row) => row.name);

  refuseNewerData(applied);

  const former = await storedRetention(db);
  const retention = {
    rawDays: wanted.rawDays ?? former?.rawDays ?? 14,
    rollupDays: wanted.rollupDays ?? former?.rollupDays ?? 397,
    runtimeDays: wanted.runtimeDays ?? former?.runtimeDays ?? DEFAULT_RUNTIME_DAYS,
  };
  for (const { name, statements } of migrations.filter((migration) => !applied.includes(migration.name))) {
    await apply(
      db,
      statements.map((statement) => withRetention(statement, retention)),
    );
    await db.insert('migrations', [{ name }]);
  }

  if (isDeepStrictEqual(former, retention)) return;
  if (applied.length) await changeRetention(db, migrations, retention);
  await writeState(db, 'retention', retention);
}
