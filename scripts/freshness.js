import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, run } from './shell.js';

const SOURCE_FOLDERS = ['adapters', 'app', 'collector', 'components', 'db', 'demo', 'lib', 'server'];
const BUILD_INPUTS = ['package-lock.json', 'next.config.js', 'postcss.config.js', 'tsconfig.json', 'scripts/build.js'];
const NEXT_DIR = process.env.HOPWATCH_NEXT_DIR || '.next';
const BUILD_STAMP = join(ROOT, 'dist/sources.sha256');

export function sourceFiles(folders = SOURCE_FOLDERS) {
  return folders
    .filter((folder) => existsSync(join(ROOT, folder)))
    .flatMap((folder) => readdirSync(join(ROOT, folder), { recursive: true }).map((file) => join(folder, file)))
    .filter((file) => !/\/(node_modules|dist)\//.test(file) && statSync(join(ROOT, file)).isFile())
    .sort();
}

export function sourcesDigest() {
  const hash = createHash('sha256').update(NEXT_DIR);
  for (const file of [...sourceFiles(), ...BUILD_INPUTS]) {
    if (existsSync(join(ROOT, file))) hash.update(file).update(readFileSync(join(ROOT, file)));
  }
  return hash.digest('hex');
}

export const markBuilt = (digest) => writeFileSync(BUILD_STAMP, digest);

function isInstalled() {
  const packagesOf = (file) => JSON.parse(readFileSync(join(ROOT, file), 'utf8')).packages;
  if (!existsSync(join(ROOT, 'node_modules/.package-lock.json'))) return false;
  const installed = packagesOf('node_modules/.package-lock.json');
  return Object.entries(packagesOf('package-lock.json')).every(
    ([path, { version, optional, devOptional }]) =>
      !path || optional || devOptional || installed[path]?.version === version,
  );
}

export function installIfStale() {
  if (isInstalled()) return;
  console.error('Installing dependencies...');
  run('npm', ['ci', '--include=dev', '--no-audit', '--no-fund']);
}

export function buildIfStale() {
  const isBuilt = existsSync(BUILD_STAMP) && existsSync(join(ROOT, NEXT_DIR, 'BUILD_ID'));
  if (isBuilt && readFileSync(BUILD_STAMP, 'utf8') === sourcesDigest()) return;
  console.error('Building...');
  run(process.execPath, ['scripts/build.js']);
}
