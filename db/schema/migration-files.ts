import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export interface Migration {
  /** The file's name without `.sql`, such as `001_telemetry`. */
  name: string;
  /** For one machine, with `{raw}` and `{rollups}` where a retention goes. */
  statements: string[];
}

/** This code runs from its source and from a bundle, at different depths below the package's root. */
function migrationsFolder(): string {
  for (let folder = fileURLToPath(import.meta.url); folder !== dirname(folder); folder = dirname(folder)) {
    if (existsSync(join(folder, 'db/migrations'))) return join(folder, 'db/migrations');
  }
  throw new Error('db/migrations is missing from this installation.');
}

/** Comments take whole lines, and a statement ends with a semicolon at the end of a line. */
export function readMigrations(): Migration[] {
  const folder = migrationsFolder();
  return readdirSync(folder)
    .filter((file) => /^\d+_.+\.sql$/.test(file))
    .sort()
    .map((file) => ({
      name: file.slice(0, -'.sql'.length),
      statements: readFileSync(join(folder, file), 'utf8')
        .replace(/^\s*--.*$/gm, '')
        .split(/;\s*$/m)
        .map((statement) => statement.trim())
        .filter(Boolean),
    }));
}
