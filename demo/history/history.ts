import { eventOf, type EventReading, type ResilienceEvent } from '@/lib/resilience/event';
import type { Slo } from '@/lib/slo/slo';
import type { Span } from '@/lib/telemetry/span';
import type { Telemetry } from '@/lib/telemetry/telemetry';
import { DAY_MS, MINUTE_MS, type TimeRange } from '@/lib/time-range';
import { CALM, TROUBLED } from './requests';
import { visit } from './visit';

/** One calm trace this often stands for all the traffic between, which keeps the history cheap. */
const CALM_EVERY_MINUTES = 5;
const REQUESTS_A_MINUTE = 300;
const GOLDEN = (Math.sqrt(5) - 1) / 2;

/** Steps of the golden ratio cover the percentiles evenly, with few samples. */
const tailAt = (step: number): number => -Math.log(1 - 0.998 * ((step * GOLDEN) % 1));

/** By day of the history, from its first Monday. */
const OUTAGES = [
  { day: 2, hour: 14, minutes: 22, fault: 'slow-supplier' },
  { day: 4, hour: 10, minutes: 9, fault: 'own-time' },
  { day: 8, hour: 16, minutes: 17, fault: 'slow-supplier' },
  { day: 15, hour: 9, minutes: 12, fault: 'n-plus-one' },
  { day: 16, hour: 13, minutes: 41, fault: 'slow-supplier' },
  { day: 18, hour: 19, minutes: 14, fault: 'retry-storm' },
  { day: 22, hour: 11, minutes: 18, fault: 'slow-supplier' },
  { day: 25, hour: 15, minutes: 8, fault: 'own-time' },
] as const;

export const DEMO_SLOS: Slo[] = [
  { name: 'shop-availability', type: 'availability', target: 0.999, windowMs: 30 * DAY_MS },
  {
    name: 'add-to-cart-availability',
    type: 'availability',
    route: '/add-to-cart',
    target: 0.999,
    windowMs: 30 * DAY_MS,
  },
  {
    name: 'checkout-latency',
    type: 'latency',
    route: '/checkout',
    target: 0.95,
    thresholdMs: 400,
    windowMs: 30 * DAY_MS,
  },
];

const eventAt = (timeMs: number, service: string, reading: EventReading, span?: Span): ResilienceEvent =>
  eventOf(
    {
      timeUs: Math.round(timeMs * 1000),
      service,
      instance: '',
      traceId: span?.traceId ?? '',
      spanId: span?.parentSpanId ?? '',
      source: 'log',
    },
    reading,
  );

/** What inventory's breaker does in one minute of the supplier's trouble. */
function supplierEvents(timeMs: number, spans: Span[], minute: number, minutes: number): ResilienceEvent[] {
  const policy = { library: 'opossum', policy: 'supplier-stock', target: 'supplier' };
  const at = (second: number, reading: Omit<EventReading, keyof typeof policy>, count = 1) => ({
    ...eventAt(timeMs + second * 1000, 'inventory', { ...policy, ...reading }),
    count,
  });
  const call = spans.find(({ peer }) => peer === 'supplier')!;
  const isLast = minute === minutes - 1;
  return [
    eventAt(call.startUs / 1000 + 2500, 'inventory', { ...policy, kind: 'timeout', durationMs: 2500 }, call),
    at(10, { kind: 'breaker-transition', state: 'open', trigger: 'timeout' }),
    at(30, { kind: 'breaker-rejection' }, 45),
    at(30, { kind: 'fallback', fallbackKind: 'cache', trigger: 'breaker-open' }, 45),
    at(55, { kind: 'breaker-transition', state: 'half-open' }),
    ...(isLast ? [at(57, { kind: 'breaker-transition', state: 'closed' })] : []),
  ];
}

/** Made-up traffic for part of the history that begins at `originMs`. The same minute always gives the same records. */
export function historyOf({ fromMs, toMs }: TimeRange, originMs: number): Telemetry {
  const spans: Span[] = [];
  const events: ResilienceEvent[] = [];
  for (let timeMs = fromMs; timeMs < toMs; timeMs += MINUTE_MS) {
    const minute = (timeMs - originMs) / MINUTE_MS;
    const age = minute / (7 * 1440);
    const rate = REQUESTS_A_MINUTE * (0.88 + 0.04 * age) * (1 - 0.4 * Math.cos((2 * Math.PI * (minute - 180)) / 1440));

    const outage = OUTAGES.map(({ day, hour, ...rest }) => ({
      ...rest,
      into: minute - (day * 24 + hour) * 60 - day,
    })).find(({ into, minutes }) => into >= 0 && into < minutes);

    if (outage) {
      const { fault, into, minutes } = outage;
      // People look at an outage minute by minute, so there every route has its healthy requests too.
      for (const [i, { share, call }] of CALM.entries())
        spans.push(...visit(call(tailAt(minute + i), age), timeMs, Math.round(rate * share)));
      const failed = visit(TROUBLED[fault], timeMs + 5000, Math.round(rate * 0.1));
      spans.push(...failed);
      if (fault === 'slow-supplier') events.push(...supplierEvents(timeMs, failed, into, minutes));
    } else if (minute % CALM_EVERY_MINUTES === 0) {
      const turn = minute / CALM_EVERY_MINUTES;
      const { share, call } = CALM[turn % CALM.length]!;
      const weight = Math.round(rate * share * CALM.length * CALM_EVERY_MINUTES);
      spans.push(...visit(call(tailAt(Math.floor(turn / CALM.length)), age), timeMs, weight));
    }
    if (minute % 173 === 0)
      spans.push(...visit(TROUBLED['flaky-payments'], timeMs + 20_000, Math.round(20 + 14 * age)));
    if (minute % 677 === 0) spans.push(...visit(TROUBLED['own-time'], timeMs + 40_000, 3));
    if (minute % 60 === 30) {
      const stale = { library: 'cockatiel', policy: 'price-list', target: 'prices', trigger: 'rejected' } as const;
      const event = eventAt(timeMs, 'catalog', { ...stale, kind: 'fallback', fallbackKind: 'cache' });
      events.push({ ...event, count: Math.round(rate * 0.6) });
    }
  }
  return { spans, events, logs: [] };
}
