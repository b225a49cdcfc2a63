import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, it } from 'vitest';
import { ROOT } from '../support/samples';
import { tempDir } from '../support/server';

let folder;
beforeEach(() => {
  folder = tempDir();
  cpSync(join(ROOT, 'bin'), join(folder, 'bin'), { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
});
afterEach(() => rmSync(folder, { recursive: true }));

function launch() {
  const { UV_THREADPOOL_SIZE, ...env } = process.env;
  const options = { cwd: folder, env, encoding: 'utf8', timeout: 15_000, killSignal: 'SIGKILL' };
  return spawnSync(process.execPath, ['bin/hopwatch.js'], options);
}

it('says so when there is no build', () => {
  expect(launch()).toMatchObject({ status: 1, stderr: expect.stringContaining('not built yet') });
});

it('leaves a thread for ingest while eight others are held up', () => {
  execFileSync('mkfifo', [join(folder, 'pipe')]);
  mkdirSync(join(folder, 'dist'));
  // Opening a pipe keeps a thread until someone opens its other end.
  const program = `
    import { open, openSync, promises } from 'node:fs';
    for (let i = 0; i < 8; i++) open('pipe', () => {});
    await promises.stat('.');
    openSync('pipe', 'w');
    console.log('served');`;
  writeFileSync(join(folder, 'dist/cli.js'), program);
  expect(launch()).toMatchObject({ status: 0, stdout: 'served\n' });
});
