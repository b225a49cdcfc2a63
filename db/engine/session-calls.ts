import { randomUUID } from 'node:crypto';
import { rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Session } from 'chdb';
import type { EncodedRows } from './database';
import { quoted } from './param-text';
import type { Settings } from './settings';

export const setStatement = (settings: Settings): string =>
  `SET ${Object.entries(settings)
    .map(([name, value]) => `${name} = ${typeof value === 'string' ? quoted(value) : value}`)
    .join(', ')}`;

/**
 * chdb's own binding call runs one query at a time in the whole process, so a slow search would hold up ingest.
 * Parameters set on the session are bound by the engine just the same, and sessions run side by side.
 */
export async function runBound(session: Session, text: string, params: Record<string, string>, format: string) {
  const named = Object.entries(params).map(([name, value]) => [`param_${name}`, value]);
  const binding = named.length ? `${setStatement(Object.fromEntries(named) as Settings)};\n` : '';
  return (await session.queryAsync(binding + text, { format })).text();
}

let filesMade = 0;

function scratchFile(engineDirectory: string): string {
  // Few names, so that what a crash leaves behind is soon overwritten.
  const name = `insert-${filesMade++ % 64}.native`;
  // The engine reads these characters as a pattern, and inserts nothing if no file matches it.
  const file = [join(engineDirectory, name), join(tmpdir(), `hopwatch-${randomUUID()}`)].find(
    (path) => !/[*?{]/.test(path),
  );
  if (!file) throw new Error('The path of the data directory must not hold *, ? or {.');
  return file;
}

/** chdb takes only text formats from memory. A file that is gone in milliseconds never leaves the page cache. */
export async function insertBytes(
  session: Session,
  { table, columns, format = 'TabSeparated', bytes }: EncodedRows,
): Promise<void> {
  if (!bytes.length) return;
  if (format !== 'Native') return void (await session.insert({ table, columns, format, values: bytes }));
  const file = scratchFile(session.path);
  try {
    // Under load, each wait for the event loop would leave the engine idle while another request is decoded.
    writeFileSync(file, bytes, { mode: 0o600 });
    await session.queryAsync(`INSERT INTO ${table} (${columns.join(', ')}) FROM INFILE ${quoted(file)} FORMAT Native`);
  } finally {
    rmSync(file, { force: true });
  }
}
