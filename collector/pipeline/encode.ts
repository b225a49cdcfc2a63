import { LATEST_MS } from '@/db/fragments/time';
import { EVENTS } from '@/db/rows/event-row';
import { LOGS } from '@/db/rows/log-row';
import { encodeRows, type RowBatch } from '@/db/rows/row-batch';
import { SPANS } from '@/db/rows/span-row';
import { countOf } from '@/lib/format';
import { derivedId } from '@/lib/telemetry/ids';
import type { LogRecord } from '@/lib/telemetry/log-record';
import type { Telemetry } from '@/lib/telemetry/telemetry';

export interface WriteOptions {
  /** The same for a request that is sent again, such as a hash of its body. Logs have no ids, so they need it. */
  dedupeKey?: string;
  /** From a file, any part of which may have been stored before. */
  imported?: boolean;
}

export const TABLES = ['spans', 'logs', 'events'] as const;
export type Table = (typeof TABLES)[number];

/** Telemetry as columns: far smaller than its objects, which can be freed while it waits. */
export interface EncodedTelemetry extends Record<Table, RowBatch> {
  /** Some rows may be repeats though others are new, so each must be looked up. */
  mayOverlap: boolean;
  rejected: number;
  errors: string[];
}

const isStorable = (timeUs: number): boolean => timeUs >= 0 && timeUs < LATEST_MS * 1000;

/** Ids for records that have none. Two that read the same in one request are two records, so they are numbered. */
function withIds<Item>(items: Item[], contentOf: (item: Item) => string): (Item & { id: string })[] {
  const occurrences = new Map<string, number>();
  return items.map((item) => {
    const hash = derivedId(contentOf(item));
    const earlier = occurrences.get(hash) ?? 0;
    occurrences.set(hash, earlier + 1);
    return { ...item, id: earlier ? derivedId(hash + earlier) : hash };
  });
}

export function encodeTelemetry(
  telemetry: Telemetry,
  { dedupeKey = '', imported = false }: WriteOptions,
): EncodedTelemetry {
  const spans = telemetry.spans.filter((span) => isStorable(span.startUs));
  const logs = telemetry.logs.filter((log) => isStorable(log.timeUs));
  const events = telemetry.events.filter((event) => isStorable(event.timeUs));
  const rejected =
    telemetry.spans.length -
    spans.length +
    telemetry.logs.length -
    logs.length +
    telemetry.events.length -
    events.length;

  const request = imported ? '' : dedupeKey;
  const contentOf = (log: LogRecord) =>
    request +
    JSON.stringify([log.traceId, log.spanId, log.service, log.instance, log.body, log.attributes, log.timeUs]);
  return {
    spans: encodeRows(SPANS, spans),
    logs: encodeRows(LOGS, withIds(logs, contentOf)),
    events: encodeRows(EVENTS, withIds(events, JSON.stringify)),
    mayOverlap:
      imported ||
      spans.some((span) => span.origin === 'log') ||
      new Set(spans.map((span) => span.spanId)).size < spans.length,
    rejected,
    errors: rejected
      ? [`${countOf(rejected, 'record')} dated before 1970 or after 2105. Check the sender's clock and time unit.`]
      : [],
  };
}
