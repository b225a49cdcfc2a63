-- The latest verdict of each suspicious trace. Read it with FINAL.
CREATE TABLE verdicts (
  trace_id FixedString(16),
  -- Every id that it goes by: a request id can join several.
  trace_ids Array(FixedString(16)),
  -- JSON: the whole Verdict.
  verdict String CODEC(ZSTD(3)),
  -- Its spans were replaced, or turned out to be part of another trace.
  deleted UInt8,
  diagnosed_us Int64 DEFAULT toUnixTimestamp64Micro(now64(6))
)
ENGINE = ReplacingMergeTree(diagnosed_us, deleted)
PARTITION BY toDate(intDiv(diagnosed_us, 1000000), 'UTC')
ORDER BY trace_id
TTL toDateTime(intDiv(diagnosed_us, 1000000), 'UTC') + {raw}
SETTINGS ttl_only_drop_parts = 1, index_granularity = 1024;

-- What the whole trace says of each request or call that was not plainly ok. A ledger: a revision takes a row back
-- by adding its copy with sign -1, and the two then cancel out. Nearly every page reads it and pays for each part, so it
-- merges eagerly.
CREATE TABLE judgements (
  side Enum8('server' = 0, 'client'),
  service LowCardinality(String),
  start_us Int64 CODEC(Delta, ZSTD(1)),
  trace_id FixedString(16) CODEC(ZSTD(1)),
  span_id FixedString(8),
  origin Enum8('sdk' = 0, 'proxy', 'log') CODEC(ZSTD(1)),
  route LowCardinality(String) CODEC(ZSTD(1)),
  peer LowCardinality(String) CODEC(ZSTD(1)),
  duration_us Int64 CODEC(T64, ZSTD(1)),
  untimed Bool CODEC(ZSTD(1)),
  weight Float64 CODEC(ZSTD(1)),
  reported_outcome Enum8('ok' = 0, 'degraded', 'abandoned', 'error', 'timeout') CODEC(ZSTD(1)),
  outcome Enum8('ok' = 0, 'degraded', 'abandoned', 'error', 'timeout') CODEC(ZSTD(1)),
  phase LowCardinality(String) CODEC(ZSTD(1)),
  culprit_service LowCardinality(String) CODEC(ZSTD(1)),
  culprit_caller LowCardinality(String) CODEC(ZSTD(1)),
  culprit_cause LowCardinality(String) CODEC(ZSTD(1)),
  culprit_operation LowCardinality(String) CODEC(ZSTD(1)),
  culprit_span_id FixedString(8),
  -- Made while serving this request, at any depth.
  retries UInt32 CODEC(ZSTD(1)),
  fallbacks UInt32 CODEC(ZSTD(1)),
  stored Date CODEC(ZSTD(1)),
  sign Int8 CODEC(ZSTD(1))
)
ENGINE = SummingMergeTree(sign)
PARTITION BY toMonday(stored)
PRIMARY KEY (side, service, start_us)
ORDER BY (side, service, start_us, trace_id, span_id, origin, route, peer, duration_us, untimed, weight,
  reported_outcome, outcome, phase, culprit_service, culprit_caller, culprit_cause, culprit_operation, culprit_span_id,
  retries, fallbacks, stored)
TTL stored + {rollups}
SETTINGS ttl_only_drop_parts = 1, index_granularity = 2048, merge_selector_base = 3;

-- One row for each call that took more than one try. A ledger, like `judgements`.
CREATE TABLE retried_calls (
  start_us Int64 CODEC(Delta, ZSTD(1)),
  -- Of the first try.
  trace_id FixedString(16) CODEC(ZSTD(1)),
  span_id FixedString(8),
  caller LowCardinality(String),
  callee LowCardinality(String),
  peer LowCardinality(String),
  -- The trace's outermost request.
  service LowCardinality(String),
  route LowCardinality(String),
  attempts UInt32 CODEC(ZSTD(1)),
  rescued Bool CODEC(ZSTD(1)),
  amplification Float64 CODEC(ZSTD(1)),
  backoffs_ms Array(Float64) CODEC(ZSTD(1)),
  weight Float64 CODEC(ZSTD(1)),
  stored Date CODEC(ZSTD(1)),
  sign Int8 CODEC(ZSTD(1))
)
ENGINE = SummingMergeTree(sign)
PARTITION BY toMonday(stored)
PRIMARY KEY start_us
ORDER BY (start_us, trace_id, span_id, caller, callee, peer, service, route, attempts, rescued, amplification,
  backoffs_ms, weight, stored)
TTL stored + {rollups}
SETTINGS ttl_only_drop_parts = 1;

-- Who answers whose calls, from a sample of traces. `root`: `callee` began a trace. `serves`: it was seen in one.
CREATE TABLE service_links (
  relation Enum8('calls' = 0, 'same', 'root', 'serves'),
  caller String,
  peer String,
  callee String,
  seen DateTime DEFAULT now()
)
ENGINE = ReplacingMergeTree(seen)
ORDER BY (relation, caller, peer, callee)
TTL seen + {rollups}
SETTINGS merge_selector_base = 2;
