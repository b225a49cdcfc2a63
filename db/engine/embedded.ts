import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Session } from 'chdb';
import type { Database } from './database';
import { isLockedByAnother, mayBeLocked } from './directory-lock';
import { StorageError, storageErrorOf } from './errors';
import { fromJsonRows, toJsonRows } from './json-rows';
import { lowerMergePriority } from './merge-priority';
import { paramText } from './param-text';
import { insertBytes, runBound, setStatement } from './session-calls';
import { SessionPool } from './session-pool';
import { COMMON_SETTINGS, readSettings, type QueryLimits, type Settings } from './settings';
import { render, type Sql } from './sql';

/**
 * The engine's defaults assume that it has the machine to itself. Merging more parts at a time rewrites each row
 * fewer times, small parts merge quicker by row than by column, and statistics would cost more to keep than they save.
 * Parts that were merged are removed soon: left for the default five minutes, they can take more disk than the data.
 */
const ENGINE_CONFIG = `<clickhouse>
  <mark_cache_size>67108864</mark_cache_size>
  <index_mark_cache_size>16777216</index_mark_cache_size>
  <primary_index_cache_size>67108864</primary_index_cache_size>
  <query_condition_cache_size>16777216</query_condition_cache_size>
  <merge_tree>
    <fsync_after_insert>1</fsync_after_insert>
    <fsync_part_directory>1</fsync_part_directory>
    <min_rows_to_fsync_after_merge>1</min_rows_to_fsync_after_merge>
    <auto_statistics_types></auto_statistics_types>
    <allow_vertical_merges_from_compact_to_wide_parts>0</allow_vertical_merges_from_compact_to_wide_parts>
    <merge_selector_base>12</merge_selector_base>
    <old_parts_lifetime>10</old_parts_lifetime>
    <cleanup_delay_period>10</cleanup_delay_period>
    <max_cleanup_delay_period>10</max_cleanup_delay_period>
  </merge_tree>
</clickhouse>
`;

/** Savings that an older server would refuse, or that suit only an engine which shares a few cores with Node. */
const EMBEDDED_SETTINGS: Settings = {
  use_statistics: 0,
  // Fresh parts are small enough to search without these.
  exclude_materialize_skip_indexes_on_insert: 'by_value, by_resource',
  // Handing small reads and results to other threads costs more than the work.
  local_filesystem_read_method: 'pread',
  output_format_parallel_formatting: 0,
  merge_tree_use_prefixes_deserialization_thread_pool: 0,
  // Otherwise every column of every part is opened, before an index has said whether the part has anything.
  use_skip_indexes_on_data_read: 0,
  // Our statements name only the columns that they use, so this pass over the plan finds nothing worth its time.
  query_plan_remove_unused_columns: 0,
};

function run(session: Session, statement: Sql): Promise<string> {
  const { text, params } = render(statement);
  const texts = Object.entries(params).map(([name, value]) => [name, paramText(value)] as const);
  return runBound(session, text, Object.fromEntries(texts), 'JSONEachRow');
}

const inUse = (dataDir: string, how: string) =>
  `The data directory ${dataDir} ${how} in use by another Hopwatch. Stop that one, or choose another --data-dir.`;

function openingError(dataDir: string, cause: unknown): StorageError {
  const { code, message } = cause as NodeJS.ErrnoException;
  const locked = code === 'CHDB_CONNECTION' && mayBeLocked(engineDirectory(dataDir));
  const reason = `Cannot open the data directory ${dataDir}: ${message.split('\n')[0]}`;
  return new StorageError('startup', locked ? inUse(dataDir, 'seems to be') : reason, { cause });
}

export const engineDirectory = (dataDir: string): string => join(dataDir, 'clickhouse');

/** ClickHouse inside this process. A process can have one directory open at a time. */
export async function openEmbedded(dataDir: string, limits: QueryLimits): Promise<Database> {
  const directory = engineDirectory(dataDir);
  if (isLockedByAnother(directory)) throw new StorageError('startup', inUse(dataDir, 'is'));
  const opened: Session[] = [];
  try {
    const { Session } = await import('chdb');
    const configFile = join(directory, 'engine.xml');
    mkdirSync(directory, { recursive: true });
    // Left alone if it is right, so that a full disk does not keep the data from being read.
    if (!existsSync(configFile) || readFileSync(configFile, 'utf8') !== ENGINE_CONFIG)
      writeFileSync(configFile, ENGINE_CONFIG);
    const pool = (size: number, settings: Settings) =>
      new SessionPool(
        Array.from({ length: size }, () => {
          const session = new Session(directory, { connectionArgs: [`--config-file=${configFile}`] });
          opened.push(session);
          session.query('CREATE DATABASE IF NOT EXISTS hopwatch');
          session.query('USE hopwatch');
          session.query(setStatement({ ...COMMON_SETTINGS, ...EMBEDDED_SETTINGS, ...settings }));
          return session;
        }),
      );
    return embeddedDatabase(pool(3, readSettings(limits)), pool(2, {}));
  } catch (cause) {
    for (const session of opened) session.close();
    throw openingError(dataDir, cause);
  }
}

function embeddedDatabase(readers: SessionPool, writers: SessionPool): Database {
  const read = <Row>(pool: SessionPool, query: Sql, during: 'read' | 'write') =>
    pool
      .use((session) => run(session, query))
      .then(fromJsonRows<Row>, (error) => Promise.reject(storageErrorOf(error, during)));
  let mergesGiveWay = false;
  const write = async (task: (session: Session) => Promise<unknown>) => {
    await writers.use(task).catch((error) => Promise.reject(storageErrorOf(error, 'write')));
    mergesGiveWay ||= lowerMergePriority();
  };
  return {
    engine: 'embedded',
    cluster: '',
    query: (query) => read(readers, query, 'read'),
    queryForWrite: (query) => read(writers, query, 'write'),
    command: (statement) => write((session) => run(session, statement)),
    insert: (table, rows) =>
      write((session) => session.insert({ table, format: 'JSONEachRow', values: toJsonRows(rows) })),
    insertEncoded: (rows) => write((session) => insertBytes(session, rows)),
    async *dump(table, columns) {
      const session = await writers.acquire();
      try {
        const chunks = session.queryStream(`SELECT ${columns.join(', ')} FROM ${table}`, { format: 'TabSeparated' });
        for await (const chunk of chunks) yield chunk.raw();
      } finally {
        writers.release(session);
      }
    },
    async close() {
      await Promise.all([readers.close(), writers.close()]);
    },
  };
}
