import { statSync } from 'node:fs';
import type { Command } from 'commander';
import { formatBytes } from '@/lib/format-size';
import type { CommandSetup } from './command';
import { configOf } from './data-source';
import { hasStore, withStore } from './store';

interface StoreOptions {
  config?: string;
  dataDir?: string;
}

const withStoreOptions = (command: Command): Command =>
  command
    .option('--data-dir <dir>', 'where data is kept (default: ./data)')
    .option('--config <file>', 'a YAML config file (default: ./hopwatch.yaml if it exists)');

export const backupCommands: CommandSetup = (program) => {
  withStoreOptions(program.command('backup'))
    .description('write all stored data to one file (stop the server first, unless it uses a ClickHouse server)')
    .argument('<file>', 'the file to write')
    .action(async (file: string, options: StoreOptions) => {
      const { backUp } = await import('@/db/backup/backup');
      const config = await configOf(options);
      if (!(await hasStore(config))) throw new Error(`There is no Hopwatch data in ${config.dataDir}.`);
      await withStore(config, (db) => backUp(db, file));
      console.log(`Wrote ${file} (${formatBytes(statSync(file).size)}).`);
    });

  withStoreOptions(program.command('restore'))
    .description('load a backup into an empty data directory or ClickHouse database')
    .argument('<file>', 'a file that `backup` wrote')
    .option('--replace', 'discard the data that is there')
    .action(async (file: string, options: StoreOptions & { replace?: boolean }) => {
      const { restore } = await import('@/db/backup/restore');
      await withStore(await configOf(options), (db) => restore(db, file, options));
      console.log(`Restored ${file}.`);
    });
};
