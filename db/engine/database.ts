import type { Sql } from './sql';

/** All that the rest of Hopwatch knows of ClickHouse, embedded or on a server. */
export interface Database {
  /** Rows by column name. 64-bit integers come as numbers. */
  query<Row>(query: Sql): Promise<Row[]>;
  /** A statement with no result. */
  command(statement: Sql): Promise<void>;
  /** Rows by column name. Resolves once they are on disk. */
  insert(table: string, rows: readonly object[]): Promise<void>;
  close(): Promise<void>;
}
