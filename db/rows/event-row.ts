import type { ResilienceEvent } from '@/lib/resilience/event';
import { sql } from '../engine/sql';
import { hexId } from '../fragments/ids';
import { bool, float64, id, int32, int64, name, nullableFloat64, text } from './native-column';
import type { Layout } from './row-batch';

export const EVENTS: Layout<ResilienceEvent & { id: string }> = {
  table: 'events',
  identity: ['id', 'time_us'],
  columns: {
    id: id(8, (event) => event.id),
    time_us: int64((event) => event.timeUs),
    trace_id: id(16, (event) => event.traceId),
    span_id: id(8, (event) => event.spanId),
    kind: name((event) => event.kind),
    service: name((event) => event.service),
    instance: name((event) => event.instance),
    library: name((event) => event.library),
    policy: name((event) => event.policy),
    target: name((event) => event.target),
    source: name((event) => event.source),
    count: float64((event) => (Number.isFinite(event.count) ? event.count : 1)),
    state: name((event) => event.state ?? ''),
    scope: name((event) => event.scope ?? ''),
    fallback_kind: name((event) => event.fallbackKind ?? ''),
    trigger: name((event) => event.trigger ?? ''),
    attempt: int32((event) => event.attempt ?? 0),
    duration_ms: nullableFloat64((event) => event.durationMs),
    failed: bool((event) => event.failed ?? false),
    injected: bool((event) => event.injected ?? false),
    detail: text((event) => event.detail ?? ''),
  },
};

export const EVENT_FIELDS = sql`
  time_us AS timeUs, kind, service, instance, library, policy, target,
  ${hexId('trace_id')} AS traceId, ${hexId('span_id')} AS spanId, source, count, state, attempt, scope,
  duration_ms AS durationMs, fallback_kind AS fallbackKind, trigger, failed, injected, detail`;

const OPTIONAL = ['state', 'attempt', 'scope', 'fallbackKind', 'trigger', 'failed', 'injected', 'detail'];

export function readEvent(row: object): ResilienceEvent {
  const present = Object.entries(row).filter(([field, value]) => (OPTIONAL.includes(field) ? value : value !== null));
  return Object.fromEntries(present) as unknown as ResilienceEvent;
}
