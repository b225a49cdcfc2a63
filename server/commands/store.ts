import { existsSync } from 'node:fs';
import type { Database } from '@/db/engine/database';
import type { Config } from '../config/schema';

export async function hasStore({ clickhouse, dataDir }: Config): Promise<boolean> {
  const { engineDirectory } = await import('@/db/engine/embedded');
  return Boolean(clickhouse.url) || existsSync(engineDirectory(dataDir));
}

/** Opens the store for one task, making it if there is none. */
export async function withStore<Result>(config: Config, task: (db: Database) => Promise<Result>): Promise<Result> {
  const [{ openDatabase }, { databaseOptions }] = await Promise.all([import('@/db/open'), import('../database')]);
  // The retention stays as it is stored: a forgotten --config must not expire anything.
  const db = await openDatabase(databaseOptions(config));
  return task(db).finally(() => db.close());
}
