import fc from 'fast-check';
import { DAY_MS, HOUR_MS } from '@/lib/time-range';
import { calling, CUT, declaring, repeated, START_MS, viaGateway } from '../budgets/planted';
import { makeEvent } from '../support/stored-telemetry';
import { call } from '../support/trace-builder';

export const ZONE = 'Asia/Kolkata';
export const WEEK_MS = 7 * DAY_MS;
/** Of 2020-W53 in that zone, written out so that no code under test has a part in it. */
export const MONDAY_MS = Date.parse('2020-12-28T00:00:00+05:30');
const OUTAGE_MS = MONDAY_MS + 2 * DAY_MS + 10 * HOUR_MS;
export const HOSTILE = '=<img src=x onerror=alert(1)>|[a](b) @here';

const ROOTS = {
  ok: (ms) => calling(ms, declaring(400), { peer: 'payments' }),
  retried: (ms) => viaGateway(ms + 140, [call('stock', 10, 20, { status: 503 }), call('stock', 130, 130 + ms)]),
  timeout: () => calling(3002, CUT),
  error: () => {
    const root = calling(5, { status: 500 }, { peer: HOSTILE });
    for (let node = root; node; node = node.children[0]) node.status = 500;
    return root;
  },
};

/** Three weeks of requests as plain records, each with its spans. Payments get slower by the week. */
export function plantedRequests() {
  const record = (timeMs, kind, ms = 50) => {
    const spans = repeated(1, () => ROOTS[kind](ms), { atSecond: (timeMs - START_MS) / 1000 });
    return { timeMs, kind, spans, durationMs: spans[0].durationUs / 1000 };
  };
  const kinds = [...Array(40).fill('ok'), 'retried', 'retried', 'timeout', 'error'];
  const draws = fc.sample(fc.noBias(fc.tuple(fc.nat(WEEK_MS / 1000 - 1), fc.constantFrom(...kinds), fc.nat(100))), {
    seed: 53,
    numRuns: 1200,
  });
  return [
    ...draws.map(([second, kind, percent], i) => {
      const week = i % 3;
      return record(MONDAY_MS + (week - 2) * WEEK_MS + second * 1000, kind, 20 + percent * (1.6 + 0.7 * week));
    }),
    // Either side of each edge that falls in the middle of a UTC hour.
    ...[0, DAY_MS, WEEK_MS].flatMap((edge) => [-1000, 0].map((offset) => record(MONDAY_MS + edge + offset, 'timeout'))),
    ...Array.from({ length: 37 }, (_, i) => record(OUTAGE_MS + i * 20_000, 'timeout')),
    ...Array.from({ length: 120 }, (_, i) => record(OUTAGE_MS + (i - 30) * 30_000 + 1000, 'ok')),
  ];
}

export function plantedEvents() {
  const at = (timeMs, fields) => makeEvent({ timeUs: timeMs * 1000, service: 'order', ...fields });
  const breaker = { kind: 'breaker-transition', policy: 'supply', target: 'supplier' };
  return [
    at(OUTAGE_MS + 60_000, { ...breaker, state: 'open' }),
    at(OUTAGE_MS + 300_000, { ...breaker, state: 'closed' }),
    ...Array.from({ length: 28 }, (_, i) =>
      at(MONDAY_MS + (i * WEEK_MS) / 28, { kind: 'fallback', target: 'reviews', fallbackKind: 'cache' }),
    ),
  ];
}
