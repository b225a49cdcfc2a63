import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { trace } from '@opentelemetry/api';
import { addressOf } from './shop-state';

/** Handlers by `METHOD /path/{id}`. */
export type Routes = Record<string, (id: string) => Promise<unknown>>;

/** Takes about that long, with a tail as real work has, and no CPU. */
export const work = (ms: number): Promise<void> => sleep(ms * (0.8 + 0.25 * -Math.log(1 - Math.random() * 0.99)));

export async function listen(listener: RequestListener): Promise<string> {
  const server = createServer({ keepAliveTimeout: 60_000 }, listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return `127.0.0.1:${(server.address() as AddressInfo).port}`;
}

export function serve(routes: Routes, failureStatus = 500): Promise<string> {
  return listen(async (request, response) => {
    const [, collection, id = ''] = (request.url ?? '').split('?')[0]!.split('/');
    const route = id ? `/${collection}/{id}` : `/${collection}`;
    const handler = routes[`${request.method} ${route}`];
    if (!handler) return void response.writeHead(404).end();

    trace.getActiveSpan()?.setAttribute('http.route', route).updateName(`${request.method} ${route}`);
    try {
      response.end(JSON.stringify((await handler(id)) ?? {}));
    } catch (error) {
      response.writeHead(failureStatus).end(JSON.stringify({ message: String(error) }));
    }
  });
}

/** Calls another service of the shop: `call('cart', 'GET /cart/7')`. */
export async function call(service: string, request: string, signal?: AbortSignal): Promise<unknown> {
  const [method, path] = request.split(' ');
  const response = await fetch(`http://${addressOf(service)}${path}`, { method, signal });
  const body = await response.text();
  if (!response.ok) throw new Error(`${service} answered ${response.status}`);
  return JSON.parse(body);
}
