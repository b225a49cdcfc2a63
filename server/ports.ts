import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import http, { type RequestListener } from 'node:http';
import https from 'node:https';
import { createServer, isIPv6, type AddressInfo, type Server } from 'node:net';
import { createSecureContext } from 'node:tls';
import { ServerCredentials, type Server as GrpcServer } from '@grpc/grpc-js';
import type { Config } from './config/schema';
import { sendJson } from './web/respond';

type Binding = Pick<Config, 'host' | 'tls'>;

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

/** Opens a port at once, so that a clash shows before anything else starts. It answers 503 until `serve` is called. */
export async function openHttpPort(binding: Binding, port: number, flag: string) {
  let listener: RequestListener = (request, response) => {
    if (request.url === '/healthz') return sendJson(response, 200, { status: 'alive' });
    response.setHeader('retry-after', 2);
    sendJson(response, 503, { message: 'Hopwatch is starting, or waiting for its database.' });
  };
  // Longer than the idle time of common clients and balancers, so that it is they who close.
  const options = { keepAliveTimeout: 95_000, requestTimeout: 120_000, headersTimeout: 30_000 };
  const server = binding.tls ? https.createServer({ ...options, ...readTls(binding.tls) }) : http.createServer(options);
  server.on('request', (request, response) => listener(request, response));
  return {
    server,
    url: await listen(server, binding, port, flag),
    serve: (ready: RequestListener) => void (listener = ready),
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

/** As `openHttpPort`. Until `serve` is called it hangs up, which a gRPC client takes as UNAVAILABLE. */
export async function openGrpcPort(binding: Binding, port: number, flag: string) {
  let serving: { grpc: GrpcServer; injector: ReturnType<GrpcServer['createConnectionInjector']> } | undefined;
  const server = createServer({ noDelay: true }, (socket) =>
    serving ? serving.injector.injectConnection(socket) : socket.destroy(),
  );
  const tls = binding.tls && readTls(binding.tls);
  const credentials = tls
    ? ServerCredentials.createSsl(null, [{ cert_chain: tls.cert, private_key: tls.key }])
    : ServerCredentials.createInsecure();
  return {
    url: await listen(server, binding, port, flag),
    serve: (grpc: GrpcServer) => void (serving = { grpc, injector: grpc.createConnectionInjector(credentials) }),
    async close(): Promise<void> {
      server.close();
      await new Promise((resolve) => {
        if (!serving) return resolve(null);
        serving.grpc.tryShutdown(resolve);
        setTimeout(resolve, DRAIN_MS).unref();
      });
    },
  };
}
