import { join, resolve } from 'node:path';
import type { Database } from './engine/database';
import { openEmbedded } from './engine/embedded';
import { openServer } from './engine/server';
import { migrate } from './schema/migrate';

export interface DatabaseOptions {
  /** Where the embedded engine keeps its data. Unused when there is a `url`. */
  dataDir: string;
  /** A ClickHouse server: `http://user:password@host:8123/database`. */
  url?: string;
  cluster?: string;
  /** Days to keep spans, logs and verdicts. */
  rawDays?: number;
  /** Days to keep rollups, culprits and resilience events. */
  rollupDays?: number;
  queryTimeoutSeconds?: number;
  queryMemoryBytes?: number;
}

/** Opens the store and brings its schema up to date. */
export async function openDatabase(options: DatabaseOptions): Promise<Database> {
  const { rawDays = 14, rollupDays = 397, queryTimeoutSeconds = 30, queryMemoryBytes = 2 ** 30 } = options;
  const limits = { queryTimeoutSeconds, queryMemoryBytes };
  const db = options.url
    ? await openServer(options.url, options.cluster ?? '', limits)
    : await openEmbedded(join(resolve(options.dataDir), 'clickhouse'), limits);
  try {
    await migrate(db, { rawDays, rollupDays });
    return db;
  } catch (error) {
    await db.close();
    throw error;
  }
}
