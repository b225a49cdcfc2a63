import type { Sql } from './sql';

/** Rows in one of ClickHouse's formats: see `RowWriter` and `joinRows`. */
export interface EncodedRows {
  table: string;
  columns: readonly string[];
  /** TabSeparated if absent. */
  format?: 'TabSeparated' | 'Native';
  bytes: Uint8Array;
}

/** All that the rest of Hopwatch knows of ClickHouse, embedded or on a server. Every method fails with a `StorageError`. */
export interface Database {
  readonly engine: 'embedded' | 'server';
  /** Empty unless tables are replicated and distributed. */
  readonly cluster: string;
  /** Rows by column name. 64-bit integers come as numbers. Stopped at the query time limit. */
  query<Row>(query: Sql): Promise<Row[]>;
  /** As `query`, but never queued behind pages' queries. For the write path only. */
  queryForWrite<Row>(query: Sql): Promise<Row[]>;
  /** A statement with no result, and no time limit. */
  command(statement: Sql): Promise<void>;
  /** Rows by column name. Resolves once they are on disk. */
  insert(table: string, rows: readonly object[]): Promise<void>;
  insertEncoded(rows: EncodedRows): Promise<void>;
  /** A whole table in the TabSeparated format, in chunks that may end anywhere. */
  dump(table: string, columns: readonly string[]): AsyncIterable<Uint8Array>;
  close(): Promise<void>;
}
