-- What sampled traces showed of calls and their time limits (lib/budgets/sighting.ts), kept so that budgets outlive
-- the spans. A day holds a few sightings of each story: a later sample takes the same slots.
CREATE TABLE call_sightings (
  day Date,
  story String CODEC(ZSTD(1)),
  slot UInt8,
  time_ms Int64 CODEC(ZSTD(1)),
  -- JSON.
  sighting String CODEC(ZSTD(3)),
  stored DateTime64(6) DEFAULT now64(6) CODEC(ZSTD(1))
)
ENGINE = ReplacingMergeTree(stored)
ORDER BY (day, story, slot)
TTL toDateTime(stored) + {rollups};
