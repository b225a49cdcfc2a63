import type { Database } from '../engine/database';
import { raw, sql } from '../engine/sql';
import { storedTable } from '../schema/ddl';
import { migrate, refuseNewerData } from '../schema/migrate';
import type { Retention } from '../schema/retention';
import { readArchive } from './archive';
import { backedUpTables, columnsOf } from './backup';

/** Reads the whole file first, so that a damaged one changes nothing. */
async function verify(db: Database, file: string): Promise<Retention> {
  const damaged = (why: string) => new Error(`${file} is not a whole Hopwatch backup: ${why}.`);
  const headings = [];
  try {
    for await (const part of readArchive(file)) if (!Buffer.isBuffer(part)) headings.push(part);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw code === 'ENOENT' ? new Error(`${file} does not exist.`) : damaged(message);
  }
  const [first] = headings;
  if (first?.kind !== 'hopwatch-backup' || headings.at(-1)?.kind !== 'end') throw damaged('it lacks its start or end');
  refuseNewerData(first.migrations);

  // These names go into statements.
  for (const heading of headings) {
    if (heading.kind !== 'table') continue;
    const known = backedUpTables().includes(heading.table) ? await columnsOf(db, heading.table) : [];
    if (!known.length || !heading.columns.every((column) => known.includes(column)))
      throw damaged(`its table ${heading.table} is not one of ours`);
  }
  return first.retention;
}

async function holdsTelemetry(db: Database): Promise<boolean> {
  const rows = await db.query(sql`
    (SELECT 1 FROM rollups LIMIT 1) UNION ALL (SELECT 1 FROM spans LIMIT 1)
    UNION ALL (SELECT 1 FROM logs LIMIT 1) UNION ALL (SELECT 1 FROM events LIMIT 1)`);
  return rows.length > 0;
}

/** Makes the store hold what the backup does. Without `replace`, it refuses a store that has telemetry. */
export async function restore(db: Database, file: string, { replace = false } = {}): Promise<void> {
  const retention = await verify(db, file);
  if (!replace && (await holdsTelemetry(db))) {
    throw new Error('The store already has data. Restore into an empty one, or add --replace to discard it.');
  }
  // Under a shorter retention, older rows would expire as they went in.
  await migrate(db, retention);

  const empty = (table: string) => db.command(raw(`TRUNCATE TABLE ${storedTable(table, db.cluster)}`));
  for (const table of backedUpTables()) await empty(table);
  let target = { table: '', columns: [''] };
  for await (const part of readArchive(file)) {
    if (Buffer.isBuffer(part)) await db.insertEncoded({ ...target, bytes: part });
    // Earlier tables have fed this one through views by now, but the backup has it from further back.
    else if (part.kind === 'table') await empty((target = part).table);
  }
}
