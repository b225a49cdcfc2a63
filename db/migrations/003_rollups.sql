-- Histograms as flat rows: how many requests (side `server`, whose `target` is the route) or calls (side `client`, the
-- peer) had this outcome and a duration in this bucket (lib/rollups/histogram.ts). Each is counted once by the minute
-- and once by the hour, in one table so that an insert makes one part. Counts are signed, so they can be taken back.
-- `unseen_milli` is what sampling left out, in thousandths. `stored` is the day of arrival.
-- db/fragments/rollups.ts repeats the two views, to read the same from raw rows.
CREATE TABLE rollups (
  grain Enum16('minute' = 60, 'hour' = 3600) CODEC(ZSTD(1)),
  side Enum8('server' = 0, 'client') CODEC(ZSTD(1)),
  origin Enum8('sdk' = 0, 'proxy', 'log') CODEC(ZSTD(1)),
  service LowCardinality(String) CODEC(ZSTD(1)),
  time DateTime('UTC') CODEC(Delta, ZSTD(1)),
  target LowCardinality(String) CODEC(ZSTD(1)),
  outcome Enum8('ok' = 0, 'degraded', 'abandoned', 'error', 'timeout') CODEC(ZSTD(1)),
  bucket UInt16 CODEC(Delta, ZSTD(1)),
  stored Date CODEC(ZSTD(1)),
  seen SimpleAggregateFunction(sum, Int64) CODEC(T64, ZSTD(1)),
  unseen_milli SimpleAggregateFunction(sum, Int64) CODEC(T64, ZSTD(1))
)
-- SummingMergeTree would do, but takes twice as long to merge.
ENGINE = AggregatingMergeTree
PARTITION BY toMonday(stored)
PRIMARY KEY (grain, side, origin, service, time)
ORDER BY (grain, side, origin, service, time, target, outcome, stored, bucket)
TTL stored + {rollups}
SETTINGS ttl_only_drop_parts = 1;

CREATE MATERIALIZED VIEW spans_to_rollups TO rollups AS
SELECT
  grain, side, origin, service, toDateTime(intDiv(start_us, 1000000 * grain) * grain, 'UTC') AS time,
  target, outcome, bucket, stored, count() AS seen, sum(unseen) AS unseen_milli
FROM (
  SELECT
    side, origin, service, start_us, if(side = 0, route, peer) AS target, reported_outcome AS outcome,
    toUInt16(multiIf(untimed, 0, duration_us < 1, 1, 2 + ceil(200 * log10(greatest(duration_us, 1))))) AS bucket,
    toDate(intDiv(ingested_us, 1000000), 'UTC') AS stored,
    toInt64(round((weight - 1) * 1000)) AS unseen
  FROM spans
  ARRAY JOIN [0, 1] AS side
  WHERE if(side = 0, served, kind = 'client')
)
ARRAY JOIN [60, 3600] AS grain
GROUP BY grain, side, origin, service, time, target, outcome, bucket, stored;

-- A judgement that differs from the span's own account moves it from one outcome to the other.
CREATE MATERIALIZED VIEW judgements_to_rollups TO rollups AS
SELECT
  grain, side, origin, service, toDateTime(intDiv(start_us, 1000000 * grain) * grain, 'UTC') AS time,
  if(side = 'server', route, peer) AS target,
  if(move = 1, outcome, reported_outcome) AS outcome,
  toUInt16(multiIf(untimed, 0, duration_us < 1, 1, 2 + ceil(200 * log10(greatest(duration_us, 1))))) AS bucket,
  stored,
  move * sign AS seen,
  move * sign * toInt64(round((weight - 1) * 1000)) AS unseen_milli
FROM (SELECT * FROM judgements WHERE outcome != reported_outcome)
ARRAY JOIN [-1, 1, -1, 1] AS move, [60, 60, 3600, 3600] AS grain;

-- Which instances and versions served requests, and from when to when. Outcomes are by the spans' own account.
CREATE TABLE instance_hours (
  service LowCardinality(String),
  time DateTime('UTC') CODEC(Delta, ZSTD(1)),
  version LowCardinality(String),
  environment LowCardinality(String),
  instance LowCardinality(String),
  stored Date CODEC(ZSTD(1)),
  first_us SimpleAggregateFunction(min, Int64) CODEC(Delta, ZSTD(1)),
  last_us SimpleAggregateFunction(max, Int64) CODEC(Delta, ZSTD(1)),
  requests SimpleAggregateFunction(sum, UInt64) CODEC(T64, ZSTD(1)),
  timeouts SimpleAggregateFunction(sum, UInt64) CODEC(T64, ZSTD(1)),
  errors SimpleAggregateFunction(sum, UInt64) CODEC(T64, ZSTD(1)),
  -- Whether any of them came from a gateway's log, and whether any came as a span.
  logged SimpleAggregateFunction(max, UInt8) CODEC(ZSTD(1)),
  traced SimpleAggregateFunction(max, UInt8) CODEC(ZSTD(1))
)
ENGINE = AggregatingMergeTree
PARTITION BY toMonday(stored)
ORDER BY (time, service, version, environment, instance, stored)
TTL stored + {rollups}
SETTINGS ttl_only_drop_parts = 1, index_granularity = 2048, merge_selector_base = 5;

CREATE MATERIALIZED VIEW spans_to_instances TO instance_hours AS
SELECT
  service,
  toDateTime(intDiv(start_us, 3600000000) * 3600, 'UTC') AS time,
  version, environment, instance,
  toDate(intDiv(ingested_us, 1000000), 'UTC') AS stored,
  min(start_us) AS first_us,
  max(start_us) AS last_us,
  count() AS requests,
  countIf(reported_outcome = 'timeout') AS timeouts,
  countIf(reported_outcome = 'error') AS errors,
  max(origin = 'log') AS logged,
  max(origin != 'log') AS traced
FROM spans
WHERE served
GROUP BY service, time, version, environment, instance, stored;
