-- What each source of gateway logs sent in a few seconds. A configured source also writes a row while it is silent.
CREATE TABLE source_activity (
  time_ms Int64 CODEC(Delta, ZSTD(1)),
  kind LowCardinality(String),
  name LowCardinality(String),
  -- Tells two imports of one file apart. Empty for other kinds.
  run String CODEC(ZSTD(1)),
  accepted UInt64 CODEC(ZSTD(1)),
  rejected UInt64 CODEC(ZSTD(1)),
  formats Map(String, UInt64) CODEC(ZSTD(1)),
  assumed_timezone LowCardinality(String),
  last_line String CODEC(ZSTD(1)),
  -- JSON: a few of the rejected lines.
  rejections String CODEC(ZSTD(1)),
  -- The times in the lines themselves; 0 if there were none.
  first_ms Int64 CODEC(ZSTD(1)),
  last_ms Int64 CODEC(ZSTD(1)),
  problem String CODEC(ZSTD(1))
)
ENGINE = MergeTree
PARTITION BY toDate(intDiv(time_ms, 1000), 'UTC')
ORDER BY (kind, name, time_ms)
TTL toDateTime(intDiv(time_ms, 1000), 'UTC') + {raw}
SETTINGS ttl_only_drop_parts = 1;
