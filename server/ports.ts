import { EventEmitter, once } from 'node:events';
import { readFileSync } from 'node:fs';
import http, { type RequestListener } from 'node:http';
import https from 'node:https';
import { createServer, isIPv6, type AddressInfo, type Server } from 'node:net';
import { createSecureContext } from 'node:tls';
import { ServerCredentials, type ConnectionInjector, type Server as GrpcServer } from '@grpc/grpc-js';
import type { Config } from './config/schema';
import { sendJson } from './web/respond';

type Binding = Pick<Config, 'host' | 'tls'>;

const START_WAIT_MS = 5000;
const DRAIN_MS = 15_000;
const LOOPBACK_OF_WILDCARD: Record<string, string> = { '0.0.0.0': '127.0.0.1', '::': '::1' };
const LISTEN_PROBLEMS: Record<string, string> = {
  EADDRINUSE: 'is already in use',
  EACCES: 'needs privileges that this user lacks',
  EADDRNOTAVAIL: 'is on an address that this machine does not have',
};

function readTls({ certFile, keyFile }: NonNullable<Config['tls']>) {
  try {
    const pair = { cert: readFileSync(certFile), key: readFileSync(keyFile) };
    createSecureContext(pair);
    return pair;
  } catch (error) {
    throw new Error(`Cannot use tls.certFile and tls.keyFile: ${(error as Error).message}`);
  }
}

/** Resolves with the URL at which this machine reaches the port. */
async function listen(server: Server, { host, tls }: Binding, port: number, flag: string): Promise<string> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    const problem = LISTEN_PROBLEMS[code] ?? `cannot be opened (${message})`;
    throw new Error(`Port ${port} on ${host} ${problem}. Choose another with ${flag} or --host.`);
  }
  const reachable = LOOPBACK_OF_WILDCARD[host] ?? host;
  const { port: bound } = server.address() as AddressInfo;
  return `${tls ? 'https' : 'http'}://${isIPv6(reachable) ? `[${reachable}]` : reachable}:${bound}`;
}

/** Something that comes once the server is ready. `soon` waits a little for it, which spares early senders a retry. */
function whenReady<Value>() {
  const ready = new EventEmitter().setMaxListeners(0);
  const slot = {
    value: undefined as Value | undefined,
    provide(value: Value): void {
      slot.value = value;
      ready.emit('ready');
    },
    async soon(): Promise<Value | undefined> {
      await once(ready, 'ready', { signal: AbortSignal.timeout(START_WAIT_MS) }).catch(() => {});
      return slot.value;
    },
  };
  return slot;
}

const stillStarting: RequestListener = (request, response) => {
  if (request.url === '/healthz') return sendJson(response, 200, { status: 'alive' });
  response.setHeader('retry-after', 2);
  sendJson(response, 503, { message: 'Hopwatch is starting, or waiting for its database.' });
};

/** Opens a port at once, so that a clash shows before anything else starts. It serves once `serve` is called. */
export async function openHttpPort(binding: Binding, port: number, flag: string) {
  const listener = whenReady<RequestListener>();
  // Longer than the idle time of common clients and balancers, so that it is they who close.
  const options = { keepAliveTimeout: 95_000, requestTimeout: 120_000, headersTimeout: 30_000 };
  const server = binding.tls ? https.createServer({ ...options, ...readTls(binding.tls) }) : http.createServer(options);
  server.on('request', async (request, response) => {
    const mayWait = !listener.value && request.url !== '/healthz' && request.url !== '/readyz';
    ((mayWait ? await listener.soon() : listener.value) ?? stillStarting)(request, response);
  });
  return {
    server,
    url: await listen(server, binding, port, flag),
    serve: listener.provide,
    /** Lets the requests under way finish. */
    async close(drainMs = DRAIN_MS): Promise<void> {
      const idle = setInterval(() => server.closeIdleConnections(), 20);
      const deadline = setTimeout(() => server.closeAllConnections(), drainMs);
      server.prependListener('request', (_, response) => response.setHeader('connection', 'close'));
      await new Promise((resolve) => server.close(resolve));
      clearInterval(idle);
      clearTimeout(deadline);
    },
  };
}

/** As `openHttpPort`. If `serve` is long in coming it hangs up, which a gRPC client takes as UNAVAILABLE. */
export async function openGrpcPort(binding: Binding, port: number, flag: string) {
  const serving = whenReady<{ grpc: GrpcServer; injector: ConnectionInjector }>();
  const server = createServer({ noDelay: true }, async (socket) => {
    socket.on('error', () => {});
    const { injector } = serving.value ?? (await serving.soon()) ?? {};
    if (injector && !socket.destroyed) injector.injectConnection(socket);
    else socket.destroy();
  });
  const tls = binding.tls && readTls(binding.tls);
  const credentials = tls
    ? ServerCredentials.createSsl(null, [{ cert_chain: tls.cert, private_key: tls.key }])
    : ServerCredentials.createInsecure();
  return {
    url: await listen(server, binding, port, flag),
    serve: (grpc: GrpcServer) => serving.provide({ grpc, injector: grpc.createConnectionInjector(credentials) }),
    async close(): Promise<void> {
      server.close();
      await new Promise((resolve) => {
        if (!serving.value) return resolve(null);
        serving.value.grpc.tryShutdown(resolve);
        setTimeout(resolve, DRAIN_MS).unref();
      });
    },
  };
}
