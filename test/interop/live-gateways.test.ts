import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, renameSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { findProgram } from '../../scripts/system-packages.js';
import { PATIENTLY } from '../sources/lines';
import { freePort } from '../support/free-port';
import { startNginx } from '../support/nginx';
import { startServer, tempDir } from '../support/server';

const dir = tempDir();
const at = (name) => join(dir, name);
const backend = createServer((request, response) => request.url === '/ok' && response.end('ok'));
const ports = {};
let server, upstream;

beforeAll(async () => {
  await once(backend.listen(0, '127.0.0.1'), 'listening');
  upstream = `127.0.0.1:${backend.address().port}`;
  for (const name of ['nginx-udp', 'haproxy-udp', 'haproxy-tcp']) ports[name] = await freePort();
  const syslog = Object.entries(ports).map(([gateway, port]) => ({ gateway, port }));
  server = await startServer({
    config: { sources: { syslog, files: [{ paths: [at('*.log')], gateway: 'nginx-files' }] } },
  });
});

afterAll(async () => {
  await server?.stop();
  backend.closeAllConnections();
  backend.close();
  rmSync(dir, { recursive: true });
});

/** Five requests whose log lines are alike, and one that times out. */
async function visit(url) {
  const statusOf = async (path) => (await fetch(url + path)).status;
  expect(await Promise.all([...Array(5).fill('/ok'), '/slow'].map(statusOf))).toEqual([200, 200, 200, 200, 200, 504]);
}

const expectVisits = (service, visits, culprit) =>
  expect
    .poll(() => server.getJson(`/api/v1/summary?from=now-1d&to=now%2B1d&service=${service}`), PATIENTLY)
    .toMatchObject({ requests: 6 * visits, timeouts: visits, culprits: [{ service: culprit, count: visits }] });

const nginxLoggingTo = (access, error) =>
  startNginx({
    http: `access_log ${access}; error_log ${error};`,
    server: `location / { proxy_pass http://${upstream}; proxy_read_timeout 2s; }`,
  });

it("takes nginx's access and error logs over syslog", async ({ onTestFinished }) => {
  const target = `syslog:server=127.0.0.1:${ports['nginx-udp']}`;
  const nginx = await nginxLoggingTo(target, target);
  onTestFinished(nginx.stop);
  await visit(nginx.url);
  await expectVisits('nginx-udp', 1, upstream);
});

it("takes HAProxy's log over UDP, and over TCP with octet counting", async ({ onTestFinished }) => {
  const port = await freePort();
  const config = `
global
  log 127.0.0.1:${ports['haproxy-udp']} local0
  log ring@counted format rfc5424 local0
ring counted
  format rfc5424
  size 32764
  timeout connect 5s
  timeout server 60s
  server hopwatch 127.0.0.1:${ports['haproxy-tcp']} log-proto octet-count
listen shop
  mode http
  log global
  option httplog
  option dontlognull
  timeout connect 5s
  timeout client 30s
  timeout server 2s
  bind 127.0.0.1:${port}
  server one ${upstream}
`;
  writeFileSync(at('haproxy.cfg'), config);
  const haproxy = spawn(findProgram('haproxy'), ['-db', '-f', at('haproxy.cfg')], { stdio: 'ignore' });
  onTestFinished(() => void haproxy.kill());
  const url = `http://127.0.0.1:${port}`;
  await expect.poll(() => once(connect(port, '127.0.0.1').end(), 'connect'), PATIENTLY).toEqual([]);
  await visit(url);
  for (const service of ['haproxy-udp', 'haproxy-tcp']) await expectVisits(service, 1, expect.stringContaining('shop'));
});

it("follows nginx's files through both kinds of rotation and a crash", async ({ onTestFinished }) => {
  const nginx = await nginxLoggingTo(at('access.log'), at('error.log'));
  onTestFinished(nginx.stop);
  await visit(nginx.url);
  await expectVisits('nginx-files', 1, upstream);

  renameSync(at('access.log'), at('access.log.1'));
  await visit(nginx.url);
  process.kill(Number(nginx.log('nginx.pid')), 'SIGUSR1');
  await visit(nginx.url);
  await expectVisits('nginx-files', 3, upstream);

  await server.stop({ signal: 'SIGKILL', keepData: true });
  await visit(nginx.url);
  copyFileSync(at('access.log'), at('access.log.2'));
  truncateSync(at('access.log'));
  await visit(nginx.url);
  await server.restart();
  await expectVisits('nginx-files', 5, upstream);
});
