import { PAYMENT_TIMEOUT_MS } from '../faults';
import type { Call } from './visit';

const hop = (to: string, request: string, ms: number, calls?: Call[], more?: Partial<Call>): Call => ({
  to,
  request,
  ms,
  calls,
  ...more,
});

const thrice = (call: Call, pauseBeforeMs: number): Call[] => [
  call,
  { ...call, pauseBeforeMs },
  { ...call, pauseBeforeMs },
];

const addToCart = (supplierMs: number): Call =>
  hop('order', 'POST /add-to-cart', 6, [
    hop('inventory', 'GET /stock/{id}', 5, [hop('supplier', 'GET /availability/{id}', supplierMs)]),
    hop('cart', 'PUT /cart/{id}', 8, []),
  ]);

const charge = (ms: number, pauseBeforeMs?: number): Call =>
  hop('payments', 'POST /charges', ms, undefined, { limitMs: PAYMENT_TIMEOUT_MS, pauseBeforeMs });

const checkout = (...charges: Call[]): Call =>
  hop('order', 'POST /checkout', 10, [hop('cart', 'GET /totals', 11, []), ...charges]);

const price = (ms: number): Call => hop('prices', 'GET /prices/{id}', ms);
const parcel = (ms: number, status?: number): Call => hop('carrier', 'GET /parcels/{id}', ms, undefined, { status });
const shipment = (calls: Call[], status?: number): Call =>
  hop('inventory', 'GET /shipments/{id}', 1, calls, { status });

/** The shop's requests when all is well. `tail` is 1 on average, and 4.6 at the p99; `age` is in weeks, from 0. */
export const CALM: { share: number; call(tail: number, age: number): Call }[] = [
  { share: 0.3, call: (tail) => addToCart(56 + 18 * tail) },
  { share: 0.3, call: (tail) => hop('catalog', 'GET /products/{id}', 9, [price(42 + 13 * tail)]) },
  { share: 0.1, call: (tail) => hop('catalog', 'GET /products', 12, [hop('prices', 'GET /prices', 48 + 15 * tail)]) },
  // The slow end of payments gets slower every week.
  { share: 0.1, call: (tail, age) => checkout(charge(Math.min(480, 88 + 27 * tail + 2.2 * age * tail ** 2))) },
  { share: 0.1, call: (tail) => hop('cart', 'GET /cart/{id}', 11 + 4 * tail, []) },
  { share: 0.1, call: (tail) => hop('order', 'GET /orders/{id}', 8, [shipment([parcel(36 + 11 * tail)])]) },
];

/** The same faults as the live demo plays. */
export const TROUBLED = {
  'slow-supplier': addToCart(4000),
  'n-plus-one': hop('catalog', 'GET /products', 12, Array<Call>(30).fill(price(55))),
  'flaky-payments': checkout(charge(2000), charge(110, 60)),
  'retry-storm': hop('order', 'GET /orders/{id}', 8, thrice(shipment(thrice(parcel(240, 503), 1), 500), 70), {
    status: 500,
  }),
  'own-time': hop('cart', 'GET /cart/{id}', 2250, []),
};
