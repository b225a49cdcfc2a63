// One process of the shop. It tells its parent where it listens, then follows the state that the parent sends.
import { serve } from './http';
import type { Member } from './processes';
import { cart } from './services/cart';
import { catalog } from './services/catalog';
import { startGateway } from './services/gateway';
import { inventory } from './services/inventory';
import { order } from './services/order';
import { startThirdParties } from './services/third-parties';
import { shop, type ShopState } from './shop-state';

async function start(member: Member): Promise<Record<string, string>> {
  if (member.service === 'edge') {
    return { ...(await startThirdParties()), gateway: await startGateway(member.otlpHttpUrl, member.headers) };
  }
  const { startTracing, WARM_UP_PATH } = await import('./tracing');
  startTracing();
  const address = await serve({ order, inventory, catalog, cart }[member.service](member.version));
  // The first fetch of a process takes long enough to look like a fault.
  await fetch(`http://${address}${WARM_UP_PATH}`);
  return { [member.instance]: address };
}

// The channel closes however the parent ends, even by SIGKILL.
process.on('disconnect', () => process.exit());
if (!process.connected) process.exit();

process.on('message', (state: ShopState) => {
  Object.assign(shop, state);
  process.send?.({});
});
process.send?.(await start(JSON.parse(process.env.HOPWATCH_DEMO_MEMBER!)));
