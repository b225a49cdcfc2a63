import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { Database } from '@/db/engine/database';
import { isStorageError } from '@/db/engine/errors';
import { openDatabase, type DatabaseOptions } from '@/db/open';
import type { Retention } from '@/db/schema/retention';
import type { Config } from './config/schema';
import { quietWarnings } from './log';

const DAYS_PER_MONTH = 30.5;

/** Without the retention, which then stays as it is stored. Only `serve` changes it. */
export const databaseOptions = ({ dataDir, clickhouse, limits }: Config): DatabaseOptions => ({
  dataDir,
  ...clickhouse,
  queryTimeoutSeconds: limits.querySeconds,
  queryMemoryBytes: limits.queryMemoryMiB * 2 ** 20,
});

const retentionOf = ({ retention }: Config): Required<Retention> => ({
  rawDays: retention.rawDays,
  runtimeDays: retention.runtimeDays,
  rollupDays: Math.ceil(retention.rollupMonths * DAYS_PER_MONTH),
});

/** A ClickHouse server may come up after Hopwatch does, so this waits for it. */
export async function awaitDatabase(config: Config, log: Logger, signal: AbortSignal): Promise<Database> {
  const warn = quietWarnings(log);
  for (;;) {
    try {
      return await openDatabase({ ...databaseOptions(config), ...retentionOf(config) });
    } catch (error) {
      if (!config.clickhouse.url || !isStorageError(error) || !error.retryable) throw error;
      warn('database', `Waiting for ClickHouse. ${error.message}`);
      await sleep(1000, null, { signal });
    }
  }
}
