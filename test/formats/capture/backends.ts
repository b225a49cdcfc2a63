import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect, createServer as createTcpServer } from 'node:net';
import { Worker } from 'node:worker_threads';
import { freePort } from '../../support/free-port';

export async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

/** A listener that never accepts, with a full queue: the kernel drops further SYNs, so a connect times out. */
async function blackHole() {
  const worker = new Worker(
    `const server = require('net').createServer().listen({ port: 0, host: '127.0.0.1', backlog: 1 }, () => {
      require('worker_threads').parentPort.postMessage(server.address().port);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
    });`,
    { eval: true, execArgv: [] },
  );
  const [port] = await once(worker, 'message');
  for (let i = 0; i < 4; i++) connect(port, '127.0.0.1').on('error', () => {});
  return port;
}

/** The ports of upstreams that each misbehave in one way. They end with the process. */
export async function startBackends() {
  const http = (handler) => listen(createServer(handler));
  let calls = 0;
  return {
    ok: await http((_, response) => response.end('ok')),
    slow: await http(() => {}),
    slowOnce: await http((_, response) => calls++ % 2 && response.end('ok')),
    stalls: await http((_, response) => response.writeHead(200, { 'content-length': 100 }).write('part')),
    relays: await http((_, response) => response.writeHead(504).end('late')),
    fails: await http((_, response) => response.writeHead(503).end('busy')),
    resets: await http((request) => request.socket.destroy()),
    silent: await listen(createTcpServer((socket) => socket.on('error', () => {}))),
    refused: await freePort(),
    blackHole: await blackHole(),
  };
}

export async function get(port, path, timeoutMs = 10_000) {
  const signal = AbortSignal.timeout(timeoutMs);
  await fetch(`http://127.0.0.1:${port}${path}`, { signal, headers: { connection: 'close' } })
    .then((response) => response.text())
    .catch(() => {});
}

export async function untilListening(port) {
  for (let tries = 0; tries < 600; tries++) {
    const socket = connect(port, '127.0.0.1');
    const isUp = await once(socket, 'connect').then(
      () => true,
      () => false,
    );
    socket.destroy();
    if (isUp) return;
    await new Promise((resolve) => setTimeout(resolve, 100));
  }
  throw new Error(`Nothing listens on port ${port}.`);
}
