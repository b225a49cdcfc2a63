import type { ResilienceEvent } from '@/lib/resilience/event';
import { sql } from '../engine/sql';
import { hexId } from '../fragments/ids';
import type { RowWriter } from './row-writer';

/** In the order in which `writeEvent` writes them. */
export const EVENT_COLUMNS = `
  id time_us trace_id span_id kind service instance library policy target source count
  state attempt scope fallback_kind trigger failed injected detail duration_ms`
  .trim()
  .split(/\s+/);

export function writeEvent(row: RowWriter, event: ResilienceEvent, id: string): void {
  row.id(id, 8).number(Math.round(event.timeUs)).id(event.traceId, 16).id(event.spanId, 8);
  row.text(event.kind).text(event.service).text(event.instance).text(event.library).text(event.policy);
  row
    .text(event.target)
    .text(event.source)
    .number(Number.isFinite(event.count) ? event.count : 1);
  row
    .text(event.state ?? '')
    .number((event.attempt ?? 0) | 0)
    .text(event.scope ?? '');
  row.text(event.fallbackKind ?? '').text(event.trigger ?? '');
  row
    .flag(event.failed ?? false)
    .flag(event.injected ?? false)
    .text(event.detail ?? '');
  if (event.durationMs === undefined) row.null();
  else row.number(event.durationMs);
}

export const EVENT_FIELDS = sql`
  time_us AS timeUs, kind, service, instance, library, policy, target,
  ${hexId('trace_id')} AS traceId, ${hexId('span_id')} AS spanId, source, count, state, attempt, scope,
  duration_ms AS durationMs, fallback_kind AS fallbackKind, trigger, failed, injected, detail`;

const OPTIONAL = ['state', 'attempt', 'scope', 'fallbackKind', 'trigger', 'failed', 'injected', 'detail'];

export function readEvent(row: object): ResilienceEvent {
  const present = Object.entries(row).filter(([field, value]) => (OPTIONAL.includes(field) ? value : value !== null));
  return Object.fromEntries(present) as unknown as ResilienceEvent;
}
