import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { findProgram } from '../../scripts/system-packages.js';
import { freePort } from './free-port';
import { tempDir } from './server';

/** Runs the real nginx on a free port. `http` and `server` go into those blocks; `log(name)` reads a file that it wrote. */
export async function startNginx({ http, server }) {
  const [dir, port] = [tempDir(), await freePort()];
  const tempPaths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((use) => `${use}_temp_path ${use};`);
  writeFileSync(
    join(dir, 'nginx.conf'),
    `daemon off; master_process off; pid nginx.pid; error_log error.log warn; events {}
    http { ${tempPaths.join(' ')} ${http} server { listen 127.0.0.1:${port}; ${server} } }`,
  );
  const child = spawn(findProgram('nginx'), ['-p', `${dir}/`, '-c', 'nginx.conf', '-e', 'error.log'], {
    stdio: 'ignore',
  });
  const exited = once(child, 'exit');
  const log = (name) => readFileSync(join(dir, name), 'utf8');

  // It writes its pid once it listens.
  while (!existsSync(join(dir, 'nginx.pid'))) {
    if (child.exitCode !== null) throw new Error(`nginx did not start:\n${log('error.log')}`);
    await sleep(20);
  }
  return {
    url: `http://127.0.0.1:${port}`,
    log,
    async stop() {
      child.kill();
      await exited;
      rmSync(dir, { recursive: true });
    },
  };
}
