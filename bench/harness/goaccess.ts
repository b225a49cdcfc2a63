import { execFile, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { progress } from './run';
import { elapsedMs } from './timing';

/** The layout of bench/data/nginx-log.ts. GoAccess has no use for the fields after the request's time. */
const LOG_FORMAT = '%h %^[%d:%t %^] "%r" %s %b "%R" "%u" rt=%T %^';

export const NO_GOACCESS = 'skipped: GoAccess is not installed';

export function hasGoAccess(): boolean {
  const isInstalled = spawnSync('goaccess', ['--version']).status === 0;
  if (!isInstalled)
    progress('GoAccess is not on the PATH, so nothing is compared with it. Try `apt install goaccess`.');
  return isInstalled;
}

/** Lines a second, until its report is in a file. It has its default panels, and must have read every line. */
export async function goAccessRate(log: string, lines: number): Promise<number> {
  const report = `${log}.goaccess.json`;
  const formats = [`--log-format=${LOG_FORMAT}`, '--date-format=%d/%b/%Y', '--time-format=%T'];
  const tookMs = await elapsedMs(() =>
    promisify(execFile)('goaccess', [log, '--no-global-config', '--no-progress', ...formats, '-o', report]),
  );
  const { general } = JSON.parse(readFileSync(report, 'utf8')) as { general: { valid_requests: number } };
  if (general.valid_requests !== lines) throw new Error(`GoAccess read ${general.valid_requests} of ${lines} lines.`);
  return (lines / tookMs) * 1000;
}
