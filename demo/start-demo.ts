import { setTimeout as sleep } from 'node:timers/promises';
import { type Fault, FAULTS } from './faults';
import { type Shop, type ShopOptions, startShop } from './shop';

const REQUEST_EVERY_MS = 200;
const FIRST_CALM_SECONDS = 4;
const CALM_SECONDS = 25;

const VISITS = [
  'POST /add-to-cart',
  'GET /products/{id}',
  'GET /products',
  'POST /add-to-cart',
  'POST /checkout',
  'GET /products/{id}',
  'GET /cart/{id}',
  'POST /add-to-cart',
  'GET /orders/{id}',
  'GET /products/{id}',
];

export interface DemoOptions extends ShopOptions {
  /** Told what happens to the shop, a sentence at a time. */
  announce?: (message: string) => void;
}

async function playFaults(shop: Shop, announce: (message: string) => void, signal: AbortSignal): Promise<never> {
  const wait = (seconds: number) => sleep(seconds * 1000, undefined, { signal });
  await wait(FIRST_CALM_SECONDS);
  for (;;) {
    for (const [fault, { seconds, story }] of Object.entries(FAULTS)) {
      await shop.setFault(fault as Fault);
      announce(`Demo: for ${seconds} s, ${story}.`);
      await wait(seconds);
      await shop.setFault('none');
      await wait(CALM_SECONDS);
    }
  }
}

/** Runs the shop with steady traffic, and plays each fault in turn until stopped. */
export async function startDemo({
  announce = () => {},
  ...options
}: DemoOptions): Promise<Pick<Shop, 'url' | 'directory' | 'stop'>> {
  const shop = await startShop(options);
  const stopping = new AbortController();
  let visits = 0;

  const stop = () => {
    stopping.abort();
    clearInterval(traffic);
    return shop.stop();
  };
  // A visit that fails is the shop's to report. If the shop itself is gone, the next change of fault finds out.
  const traffic = setInterval(() => shop.send(1, VISITS[visits++ % VISITS.length]).catch(() => {}), REQUEST_EVERY_MS);

  playFaults(shop, announce, stopping.signal).catch((error: Error) => {
    if (!stopping.signal.aborted) announce(`The demo stopped. ${error.message}`);
    return stop();
  });
  return { url: shop.url, directory: shop.directory, stop };
}
