import { existsSync, statSync } from 'node:fs';
import type { Command } from 'commander';
import type { Database } from '@/db/engine/database';
import { formatBytes } from '@/lib/format-size';
import type { CommandSetup } from './command';

interface StoreOptions {
  config?: string;
  dataDir?: string;
}

const withStoreOptions = (command: Command): Command =>
  command
    .option('--data-dir <dir>', 'where data is kept (default: ./data)')
    .option('--config <file>', 'a YAML config file (default: ./hopwatch.yaml if it exists)');

async function withStore(options: StoreOptions, mustExist: boolean, task: (db: Database) => Promise<void>) {
  const [{ loadConfig }, { databaseOptions }, { openDatabase }, { engineDirectory }] = await Promise.all([
    import('../config/load'),
    import('../database'),
    import('@/db/open'),
    import('@/db/engine/embedded'),
  ]);
  // The retention stays as it is stored: a forgotten --config must not expire anything.
  const { rawDays, rollupDays, ...store } = databaseOptions(
    loadConfig(options.config, { dataDir: options.dataDir }).config,
  );
  if (mustExist && !store.url && !existsSync(engineDirectory(store.dataDir))) {
    throw new Error(`There is no Hopwatch data in ${store.dataDir}.`);
  }
  const db = await openDatabase(store);
  await task(db).finally(() => db.close());
}

export const backupCommands: CommandSetup = (program) => {
  withStoreOptions(program.command('backup'))
    .description('write all stored data to one file (stop the server first, unless it uses a ClickHouse server)')
    .argument('<file>', 'the file to write')
    .action(async (file: string, options: StoreOptions) => {
      const { backUp } = await import('@/db/backup/backup');
      await withStore(options, true, (db) => backUp(db, file));
      console.log(`Wrote ${file} (${formatBytes(statSync(file).size)}).`);
    });

  withStoreOptions(program.command('restore'))
    .description('load a backup into an empty data directory or ClickHouse database')
    .argument('<file>', 'a file that `backup` wrote')
    .option('--replace', 'discard the data that is there')
    .action(async (file: string, options: StoreOptions & { replace?: boolean }) => {
      const { restore } = await import('@/db/backup/restore');
      await withStore(options, false, (db) => restore(db, file, options));
      console.log(`Restored ${file}.`);
    });
};
