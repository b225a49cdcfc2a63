import { handleAll, retry } from 'cockatiel';
import CircuitBreaker from 'opossum';
import { observeCockatiel } from '@/adapters/src/cockatiel';
import { observeOpossum } from '@/adapters/src/opossum';
import { call, type Routes, work } from '../http';

export function inventory(): Routes {
  const lastKnownStock = new Map<string, unknown>();

  async function askSupplier(sku: string): Promise<unknown> {
    const stock = await call('supplier', `GET /availability/${sku}`);
    lastKnownStock.set(sku, stock);
    return stock;
  }

  // Two common mistakes, made on purpose: a timeout above the gateway's, and retries with no backoff.
  const supplier = new CircuitBreaker(askSupplier, {
    name: 'supplier-stock',
    timeout: 2500,
    volumeThreshold: 4,
    errorThresholdPercentage: 40,
    resetTimeout: 8000,
  });
  const carrier = retry(handleAll, { maxAttempts: 2 });

  supplier.fallback(async (sku: string) => ({ cached: true, stock: lastKnownStock.get(sku) ?? null }));
  observeOpossum(supplier, { target: 'supplier', fallback: 'cache' });
  observeCockatiel(carrier, { name: 'tracking', target: 'carrier' });

  return {
    'GET /stock/{id}': async (sku) => {
      await work(5);
      return supplier.fire(sku);
    },
    'GET /shipments/{id}': (id) => carrier.execute(() => call('carrier', `GET /parcels/${id}`)),
  };
}
