import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';

/** For a program that cannot pick a port and say which. */
export async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}
