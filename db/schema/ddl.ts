import { onCluster } from '../engine/server';

/** The table that holds the rows, as a statement that changes them in place must name it. */
export const storedTable = (table: string, cluster: string): string =>
  cluster ? `${table}_local${onCluster(cluster)}` : table;

/** The pipeline finds repeats by itself, and two equal blocks of signed rows are both meant. */
const NO_BLOCK_DEDUPLICATION = 'replicated_deduplication_window = 0';

function createTable(name: string, body: string, cluster: string): string[] {
  if (!cluster) return [`CREATE TABLE IF NOT EXISTS ${name} ${body}`];
  const replica = `'/clickhouse/tables/{shard}/{database}/${name}', '{replica}'`;
  const replicated = body.replace(
    /ENGINE = (\w*MergeTree)(?:\((.*?)\))?/,
    (_, engine: string, args?: string) => `ENGINE = Replicated${engine}(${args ? `${replica}, ${args}` : replica})`,
  );
  const settings = /\bSETTINGS /.test(body) ? ',' : ' SETTINGS';
  // Tables with no trace id are small or filled by views. What is inserted into them stays together, so FINAL works.
  const shard = /^\s*trace_id /m.test(body) ? 'cityHash64(trace_id)' : 'toUInt8(0)';
  return [
    `CREATE TABLE IF NOT EXISTS ${storedTable(name, cluster)} ${replicated}${settings} ${NO_BLOCK_DEDUPLICATION}`,
    `CREATE TABLE IF NOT EXISTS ${name}${onCluster(cluster)} AS ${name}_local
     ENGINE = Distributed('${cluster}', currentDatabase(), ${name}_local, ${shard})`,
  ];
}

function createView(name: string, target: string, select: string, cluster: string): string[] {
  const head = `CREATE MATERIALIZED VIEW IF NOT EXISTS ${name}${onCluster(cluster)}`;
  if (!cluster) return [`${head} TO ${target} AS ${select}`];
  return [`${head} TO ${target}_local AS ${select.replace(/\bFROM (\w+)/g, 'FROM $1_local')}`];
}

/**
 * Turns a migration's statement into ones that can be run twice, as happens when several processes start at once.
 * On a cluster, each table becomes a replicated `name_local` under a distributed `name`.
 */
export function deployable(statement: string, cluster: string): string[] {
  const table = /^CREATE TABLE (?:IF NOT EXISTS )?(\w+)\s+(.*)$/s.exec(statement);
  if (table) return createTable(table[1]!, table[2]!, cluster);

  const view = /^CREATE MATERIALIZED VIEW (?:IF NOT EXISTS )?(\w+) TO (\w+) AS\s+(.*)$/s.exec(statement);
  if (view) return createView(view[1]!, view[2]!, view[3]!, cluster);

  const column = /^ALTER TABLE (\w+) (ADD COLUMN IF NOT EXISTS .*)$/s.exec(statement);
  if (column) {
    const stored = `ALTER TABLE ${storedTable(column[1]!, cluster)} ${column[2]}`;
    // A distributed table has no sort key.
    const columns = column[2]!.replace(/,\s*MODIFY ORDER BY .*$/s, '');
    return cluster ? [stored, `ALTER TABLE ${column[1]}${onCluster(cluster)} ${columns}`] : [stored];
  }
  throw new Error(`A migration cannot hold this statement: ${statement.slice(0, 80)}`);
}
