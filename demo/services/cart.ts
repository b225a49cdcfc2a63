import { GATEWAY_TIMEOUT_MS } from '../faults';
import { type Routes, work } from '../http';
import { shop } from '../shop-state';

export const cart = (): Routes => ({
  'GET /cart/{id}': () => work(shop.fault === 'own-time' ? GATEWAY_TIMEOUT_MS * 1.5 : 14),
  'PUT /cart/{id}': () => work(8),
  'GET /totals': () => work(11),
});
