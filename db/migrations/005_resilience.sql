-- Points of resilience metrics as they were sent (lib/resilience/sample.ts). Read it with FINAL: a point that is
-- sent twice then counts once.
CREATE TABLE resilience_samples (
  time_us Int64 CODEC(Delta, ZSTD(1)),
  start_us Int64 CODEC(ZSTD(1)),
  series_id LowCardinality(String),
  kind LowCardinality(String),
  service LowCardinality(String),
  instance LowCardinality(String),
  library LowCardinality(String),
  policy LowCardinality(String),
  target LowCardinality(String),
  state LowCardinality(String),
  scope LowCardinality(String),
  trigger LowCardinality(String),
  cumulative Bool CODEC(ZSTD(1)),
  value Float64 CODEC(ZSTD(1)),
  stored Date DEFAULT today() CODEC(ZSTD(1))
)
ENGINE = ReplacingMergeTree
PARTITION BY toMonday(stored)
PRIMARY KEY (kind, time_us)
ORDER BY (kind, time_us, series_id, start_us)
TTL stored + {rollups}
SETTINGS ttl_only_drop_parts = 1;
