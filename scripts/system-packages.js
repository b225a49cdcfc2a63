import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fail, run } from './shell.js';

// Servers are installed outside an ordinary user's PATH.
export const SEARCH_PATH = [process.env.PATH, '/usr/sbin', '/usr/local/sbin'].join(delimiter);

export function findProgram(...names) {
  const folders = SEARCH_PATH.split(delimiter);
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
}

/** Installs Debian packages where that needs no password. Says whether it could. */
export function aptInstall(packages) {
  const isRoot = process.getuid() === 0;
  if (!findProgram('apt-get') || (!isRoot && spawnSync('sudo', ['-n', 'true']).status !== 0)) return false;
  const [command, ...prefix] = [...(isRoot ? [] : ['sudo']), 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get'];
  console.error(`Installing ${packages.join(', ')}...`);
  run(command, [...prefix, 'update', '-qq']);
  run(command, [...prefix, 'install', '-y', '-qq', '--no-install-recommends', ...packages]);
  return true;
}

/** Takes `{ program: Debian package }`. Installs those that are missing, or ends with the command that would. */
export function requirePrograms(packageOfProgram) {
  const missing = Object.entries(packageOfProgram).flatMap(([program, name]) => (findProgram(program) ? [] : [name]));
  if (missing.length === 0 || aptInstall(missing)) return;
  fail(`The tests need ${missing.join(', ')}. Install with one of these, then run again:
  sudo apt-get install ${missing.join(' ')}
  brew install ${missing.join(' ')}`);
}

/** A Chromium of the system's. Without one, Playwright uses its own. */
export const findChromium = () =>
  process.env.HOPWATCH_CHROMIUM ?? findProgram('chromium', 'google-chrome', 'chromium-browser');
