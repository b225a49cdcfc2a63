import { LATEST_MS } from '@/db/fragments/time';
import { writeEvent } from '@/db/rows/event-row';
import { writeLog } from '@/db/rows/log-row';
import { encodeRows, type Identity, type RowBatch } from '@/db/rows/row-batch';
import { writeSpan } from '@/db/rows/span-row';
import type { TelemetryTable } from '@/db/writes/stored-identities';
import { countOf } from '@/lib/format';
import { derivedId } from '@/lib/telemetry/ids';
import { SPAN_KINDS, type Span } from '@/lib/telemetry/span';
import type { Telemetry } from '@/lib/telemetry/telemetry';

export interface WriteOptions {
  /** The same for a request that is sent again, such as a hash of its body. Logs have no ids, so they need it. */
  dedupeKey?: string;
  /** From a file, any part of which may have been stored before. */
  imported?: boolean;
}

/** Telemetry as rows. It can be made on any thread. */
export interface EncodedTelemetry extends Record<TelemetryTable, RowBatch> {
  /** Some rows may be repeats though others are new, so each must be looked up. */
  mayOverlap: boolean;
  rejected: number;
  errors: string[];
}

const isStorable = (timeUs: number): boolean => timeUs >= 0 && timeUs < LATEST_MS * 1000;

const spanIdentity = (span: Span): Identity => ({
  id: span.spanId,
  traceId: span.traceId,
  timeUs: span.startUs,
  kind: SPAN_KINDS.indexOf(span.kind),
});

/** Ids for records that have none. Two that read the same in one request are two records, so they are numbered. */
function identityByContent<Item extends { traceId: string; timeUs: number }>(contentOf: (item: Item) => string) {
  const occurrences = new Map<string, number>();
  return (item: Item): Identity => {
    const hash = derivedId(contentOf(item));
    const earlier = occurrences.get(hash) ?? 0;
    occurrences.set(hash, earlier + 1);
    return { id: earlier ? derivedId(hash + earlier) : hash, traceId: item.traceId, timeUs: item.timeUs, kind: 0 };
  };
}

export const encodeSpans = (spans: readonly Span[]): RowBatch => encodeRows(spans, spanIdentity, writeSpan);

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
  const logIdentity = identityByContent<(typeof logs)[number]>(
    (log) => request + JSON.stringify([log.timeUs, log.spanId, log.service, log.instance, log.body, log.attributes]),
  );
  return {
    spans: encodeSpans(spans),
    logs: encodeRows(logs, logIdentity, writeLog),
    events: encodeRows(events, identityByContent(JSON.stringify), writeEvent),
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
