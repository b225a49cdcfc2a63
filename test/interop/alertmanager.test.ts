import { spawn } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { freePort } from '../support/free-port';
import { startReceiver } from '../support/receivers';
import { startServer, tempDir } from '../support/server';

const eventually = (check) => vi.waitFor(check, { timeout: 90_000, interval: 250 });

test('real Alertmanager takes an alert, passes it on, and resolves it', async () => {
  const downstream = await startReceiver();
  const url = `http://127.0.0.1:${await freePort()}`;
  const folder = tempDir();
  const route = { receiver: 'hook', group_wait: '0s', group_interval: '1s' };
  writeFileSync(
    join(folder, 'am.yml'),
    JSON.stringify({ route, receivers: [{ name: 'hook', webhook_configs: [{ url: downstream.url }] }] }),
  );
  const flags = [
    `--config.file=${folder}/am.yml`,
    `--storage.path=${folder}`,
    `--web.listen-address=${new URL(url).host}`,
    '--cluster.listen-address=',
  ];
  const alertmanager = spawn('prometheus-alertmanager', flags, { stdio: 'ignore' });
  const rules = [
    { name: 'timeouts', signal: 'timeout_count', service: 'nginx', above: 0, window: '20s', notify: ['am'] },
  ];
  const server = await startServer({
    pages: false,
    config: { receivers: [{ name: 'am', type: 'alertmanager', url }], alerts: { interval: '1s', rules } },
  });
  onTestFinished(async () => {
    alertmanager.kill();
    downstream.stop();
    await server.stop();
    rmSync(folder, { recursive: true, force: true });
  });

  const timedOut = {
    status: 504,
    request_time: 1.001,
    upstream_addr: '192.0.2.1:80',
    upstream_status: '504',
    upstream_connect_time: '0.000',
    upstream_header_time: '-',
    upstream_response_time: '1.001',
  };
  await server.sendGatewayLogs(JSON.stringify({ msec: Date.now() / 1000, request: 'GET /cart HTTP/1.1', ...timedOut }));
  await eventually(() => expect(downstream.received.map(({ json }) => json.status)).toEqual(['firing', 'resolved']));
  expect(downstream.received[0].json.alerts).toMatchObject([
    {
      labels: { alertname: 'timeouts', severity: 'critical', service: 'nginx' },
      annotations: { culprit: 'nginx → 192.0.2.1:80', trace_url_1: expect.stringContaining('/traces/') },
    },
  ]);
});
