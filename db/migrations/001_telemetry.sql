-- Partitioned and expired by the day of arrival: an old import is kept as long as anything else, no timestamp can
-- create a partition, and one insert makes one part. A trace's spans lie side by side, so its id is stored about once.
CREATE TABLE spans (
  trace_id FixedString(16) CODEC(ZSTD(1)),
  span_id FixedString(8) CODEC(NONE),
  parent_span_id FixedString(8) CODEC(ZSTD(1)),
  -- The trace id that its request id stands for, if that is not its own.
  request_trace_id FixedString(16) CODEC(ZSTD(1)),
  start_us Int64 CODEC(Delta, ZSTD(1)),
  duration_us Int64 CODEC(T64, ZSTD(1)),
  kind Enum8('unspecified' = 0, 'internal', 'server', 'client', 'producer', 'consumer') CODEC(ZSTD(1)),
  status Enum8('unset' = 0, 'ok', 'error') CODEC(ZSTD(1)),
  origin Enum8('sdk' = 0, 'proxy', 'log') CODEC(ZSTD(1)),
  protocol Enum8('other' = 0, 'http', 'grpc', 'db', 'messaging') CODEC(ZSTD(1)),
  failure Enum8('none' = 0, 'timeout', 'relayed-timeout', 'cancelled', 'abandoned', 'unreachable', 'rejected', 'error') CODEC(ZSTD(1)),
  phase Enum8('unknown' = 0, 'dns', 'connect', 'queue', 'send', 'response', 'body', 'deadline') CODEC(ZSTD(1)),
  -- By the span's own account. `judgements` has the trace's.
  reported_outcome Enum8('ok' = 0, 'degraded', 'abandoned', 'error', 'timeout') CODEC(ZSTD(1)),
  served Bool CODEC(ZSTD(1)),
  suspicious Bool CODEC(ZSTD(1)),
  fallback Bool CODEC(ZSTD(1)),
  untimed Bool CODEC(ZSTD(1)),
  http_status UInt16 CODEC(ZSTD(1)),
  attempt Int32 CODEC(ZSTD(1)),
  attempts Int32 CODEC(ZSTD(1)),
  limit_ms Float64 CODEC(ZSTD(1)),
  weight Float64 CODEC(ZSTD(1)),
  service LowCardinality(String) CODEC(ZSTD(1)),
  instance LowCardinality(String) CODEC(ZSTD(1)),
  version LowCardinality(String) CODEC(ZSTD(1)),
  environment LowCardinality(String) CODEC(ZSTD(1)),
  scope LowCardinality(String) CODEC(ZSTD(1)),
  name LowCardinality(String) CODEC(ZSTD(1)),
  method LowCardinality(String) CODEC(ZSTD(1)),
  route LowCardinality(String) CODEC(ZSTD(1)),
  operation LowCardinality(String) CODEC(ZSTD(1)),
  peer LowCardinality(String) CODEC(ZSTD(1)),
  address LowCardinality(String) CODEC(ZSTD(1)),
  path String CODEC(ZSTD(1)),
  request_id String CODEC(ZSTD(1)),
  failure_detail String CODEC(ZSTD(1)),
  advice String CODEC(ZSTD(1)),
  -- JSON: status message, trace state, events and links. Empty for most spans.
  extras String CODEC(ZSTD(1)),
  -- JSON. The column's dictionary holds each resource once a part.
  resource LowCardinality(String) CODEC(ZSTD(1)),
  -- See db/rows/attributes.ts.
  attribute_keys LowCardinality(String) CODEC(ZSTD(1)),
  attribute_values String CODEC(ZSTD(3)),
  ingested_us Int64 DEFAULT toUnixTimestamp64Micro(now64(6)) CODEC(ZSTD(1)),
  INDEX by_trace trace_id TYPE bloom_filter(0.001) GRANULARITY 1,
  INDEX by_request request_trace_id TYPE bloom_filter(0.001) GRANULARITY 1,
  INDEX by_arrival ingested_us TYPE minmax GRANULARITY 1,
  INDEX by_resource resource TYPE set(2000) GRANULARITY 64,
  INDEX by_value splitByChar('\x1f', attribute_values) TYPE bloom_filter(0.005) GRANULARITY 1
)
ENGINE = MergeTree
PARTITION BY toDate(intDiv(ingested_us, 1000000), 'UTC')
PRIMARY KEY intDiv(start_us, 1000000)
ORDER BY (intDiv(start_us, 1000000), trace_id, start_us)
TTL toDateTime(intDiv(ingested_us, 1000000), 'UTC') + {raw}
SETTINGS ttl_only_drop_parts = 1, min_bytes_for_wide_part = 33554432;

CREATE TABLE logs (
  -- Tells a record that was sent again from one that merely reads the same.
  id FixedString(8) CODEC(NONE),
  time_us Int64 CODEC(Delta, ZSTD(1)),
  trace_id FixedString(16) CODEC(ZSTD(1)),
  span_id FixedString(8) CODEC(ZSTD(1)),
  service LowCardinality(String) CODEC(ZSTD(1)),
  instance LowCardinality(String) CODEC(ZSTD(1)),
  severity UInt8 CODEC(ZSTD(1)),
  severity_text LowCardinality(String) CODEC(ZSTD(1)),
  body String CODEC(ZSTD(1)),
  event_name LowCardinality(String) CODEC(ZSTD(1)),
  scope LowCardinality(String) CODEC(ZSTD(1)),
  resource LowCardinality(String) CODEC(ZSTD(1)),
  attribute_keys LowCardinality(String) CODEC(ZSTD(1)),
  attribute_values String CODEC(ZSTD(1)),
  ingested_us Int64 DEFAULT toUnixTimestamp64Micro(now64(6)) CODEC(ZSTD(1)),
  INDEX by_trace trace_id TYPE bloom_filter(0.001) GRANULARITY 1
)
ENGINE = MergeTree
PARTITION BY toDate(intDiv(ingested_us, 1000000), 'UTC')
PRIMARY KEY intDiv(time_us, 1000000)
ORDER BY (intDiv(time_us, 1000000), time_us)
TTL toDateTime(intDiv(ingested_us, 1000000), 'UTC') + {raw}
SETTINGS ttl_only_drop_parts = 1;

-- Resilience events. Reports read them, so they last as long as rollups. An absent field is '', 0, false or NULL.
CREATE TABLE events (
  id FixedString(8) CODEC(NONE),
  time_us Int64 CODEC(Delta, ZSTD(1)),
  trace_id FixedString(16) CODEC(ZSTD(1)),
  span_id FixedString(8) CODEC(ZSTD(1)),
  kind LowCardinality(String),
  service LowCardinality(String),
  instance LowCardinality(String),
  library LowCardinality(String),
  policy LowCardinality(String),
  target LowCardinality(String),
  source LowCardinality(String),
  count Float64 CODEC(ZSTD(1)),
  state LowCardinality(String),
  attempt Int32 CODEC(ZSTD(1)),
  scope LowCardinality(String),
  duration_ms Nullable(Float64) CODEC(ZSTD(1)),
  fallback_kind LowCardinality(String),
  trigger LowCardinality(String),
  failed Bool CODEC(ZSTD(1)),
  injected Bool CODEC(ZSTD(1)),
  detail String CODEC(ZSTD(1)),
  ingested_us Int64 DEFAULT toUnixTimestamp64Micro(now64(6)) CODEC(ZSTD(1)),
  INDEX by_trace trace_id TYPE bloom_filter(0.001) GRANULARITY 1,
  INDEX by_arrival ingested_us TYPE minmax GRANULARITY 1
)
ENGINE = MergeTree
PARTITION BY toMonday(toDate(intDiv(ingested_us, 1000000), 'UTC'))
PRIMARY KEY (kind, intDiv(time_us, 1000000))
ORDER BY (kind, intDiv(time_us, 1000000), time_us)
TTL toDateTime(intDiv(ingested_us, 1000000), 'UTC') + {rollups}
SETTINGS ttl_only_drop_parts = 1;

-- Tells the diagnoser that a span was replaced, so that it takes back what it concluded from it.
CREATE TABLE replaced_spans (
  trace_id FixedString(16),
  start_us Int64,
  ingested_us Int64 DEFAULT toUnixTimestamp64Micro(now64(6))
)
ENGINE = MergeTree
PARTITION BY toDate(intDiv(ingested_us, 1000000), 'UTC')
ORDER BY ingested_us
TTL toDateTime(intDiv(ingested_us, 1000000), 'UTC') + {raw}
SETTINGS ttl_only_drop_parts = 1;
