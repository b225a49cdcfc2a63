import { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { IS_BUILT, PACKAGE_ROOT } from '../installation';
import type { Handler } from './respond';

/** Next.js, in this process. Run from source, it compiles pages on demand and reloads them on edit. */
export async function startPages(server: Server): Promise<{ handle: Handler; close(): Promise<void> }> {
  Object.assign(process.env, { NODE_ENV: IS_BUILT ? 'production' : 'development', NEXT_TELEMETRY_DISABLED: '1' });
  const { default: next } = await import('next');
  const app = next({
    dev: !IS_BUILT,
    dir: PACKAGE_ROOT,
    port: (server.address() as AddressInfo).port,
    // Next.js takes WebSocket upgrades straight from this server, past the guard. Only reloading needs them.
    httpServer: IS_BUILT ? new Server() : server,
  });
  // It announces its own config on standard output, which is for Hopwatch's results.
  const { log } = console;
  console.log = () => {};
  await app.prepare().finally(() => (console.log = log));
  const handle = app.getRequestHandler();
  return { handle: (request, response) => handle(request, response), close: () => app.close() };
}
