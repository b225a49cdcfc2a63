import type { Database, EncodedRows } from '@/db/engine/database';
import { quoted } from '@/db/engine/param-text';
import { raw } from '@/db/engine/sql';
import type { Attributes, RawSpan } from '@/lib/telemetry/span';

// The layout that the OpenTelemetry Collector's ClickHouse exporter gives its tables, in the form with bloom filters.

const NAME = 'LowCardinality(String)';
const MAP = `Map(${NAME}, String)`;

const FILLED = {
  Timestamp: 'DateTime64(9)',
  TraceId: 'String',
  SpanId: 'String',
  ParentSpanId: 'String',
  SpanName: NAME,
  SpanKind: NAME,
  ServiceName: NAME,
  ResourceAttributes: MAP,
  ScopeName: 'String',
  SpanAttributes: MAP,
  Duration: 'UInt64',
  StatusCode: NAME,
  StatusMessage: 'String',
};

const LEFT_EMPTY = {
  TraceState: 'String',
  ScopeVersion: 'String',
  Events: `Nested(Timestamp DateTime64(9), Name ${NAME}, Attributes ${MAP})`,
  Links: `Nested(TraceId String, SpanId String, TraceState String, Attributes ${MAP})`,
};

const columns = Object.entries({ ...FILLED, ...LEFT_EMPTY }).map(
  ([name, type]) => `${name} ${type} CODEC(${name === 'Timestamp' ? 'Delta, ' : ''}ZSTD(1))`,
);
const mapIndexes = ['ResourceAttributes', 'SpanAttributes'].flatMap((map) =>
  ['mapKeys', 'mapValues'].map((part) => `INDEX ${map}_${part} ${part}(${map}) TYPE bloom_filter(0.01) GRANULARITY 1`),
);

const STATEMENTS = [
  `CREATE TABLE otel_traces (${[...columns, ...mapIndexes].join(', ')},
     INDEX trace_id TraceId TYPE bloom_filter(0.001) GRANULARITY 1, INDEX duration Duration TYPE minmax GRANULARITY 1)
   ENGINE = MergeTree PARTITION BY toDate(Timestamp) ORDER BY (ServiceName, SpanName, toDateTime(Timestamp))`,
  `CREATE TABLE otel_traces_trace_id_ts (
     TraceId String CODEC(ZSTD(1)), Start DateTime CODEC(Delta, ZSTD(1)), End DateTime CODEC(Delta, ZSTD(1)),
     INDEX trace_id TraceId TYPE bloom_filter(0.01) GRANULARITY 1)
   ENGINE = MergeTree PARTITION BY toDate(Start) ORDER BY (TraceId, Start)`,
  `CREATE MATERIALIZED VIEW otel_traces_trace_id_ts_mv TO otel_traces_trace_id_ts AS
   SELECT TraceId, min(Timestamp) AS Start, max(Timestamp) AS End FROM otel_traces WHERE TraceId != '' GROUP BY TraceId`,
];

export async function createBaseline(db: Database): Promise<void> {
  for (const statement of STATEMENTS) await db.command(raw(statement));
}

const capitalised = (word: string): string => word[0]!.toUpperCase() + word.slice(1);

const mapOf = (attributes: Attributes): string =>
  `{${Object.entries(attributes)
    .map(([key, value]) => `'${key}':${quoted(String(value))}`)
    .join()}}`;

const resourceMaps = new WeakMap<Attributes, string>();

function rowOf(span: RawSpan): string {
  if (!resourceMaps.has(span.resource)) resourceMaps.set(span.resource, mapOf(span.resource));
  const time = `${Math.floor(span.startUs / 1e6)}.${String(span.startUs % 1e6).padStart(6, '0')}000`;
  return `${[
    time,
    span.traceId,
    span.spanId,
    span.parentSpanId,
    span.name,
    capitalised(span.kind),
    span.resource['service.name'],
    resourceMaps.get(span.resource),
    span.scope,
    mapOf(span.attributes),
    span.durationUs * 1000,
    capitalised(span.status),
    span.statusMessage,
  ].join('\t')}\n`;
}

/** Ready-made rows: making them is not timed. */
export const baselineRows = (spans: RawSpan[]): EncodedRows => ({
  table: 'otel_traces',
  columns: Object.keys(FILLED),
  bytes: Buffer.from(spans.map(rowOf).join('')),
});
