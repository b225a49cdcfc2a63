-- Rules made on the Alerts page. Those of the config file are not stored.
CREATE TABLE alert_rules (
  name String,
  -- JSON: a Rule. Empty once it is deleted.
  rule String,
  updated DateTime64(6) DEFAULT now64(6)
)
ENGINE = ReplacingMergeTree(updated)
ORDER BY name;

CREATE TABLE alert_silences (
  id String,
  ends_ms Int64,
  -- JSON: a Silence.
  silence String,
  updated DateTime64(6) DEFAULT now64(6)
)
ENGINE = ReplacingMergeTree(updated)
ORDER BY id;

-- One row for each time that a rule fired for one group.
CREATE TABLE alert_episodes (
  id String,
  starts_ms Int64,
  -- It has ended, and every message about it is in the outbox.
  closed Bool,
  -- JSON: an Episode.
  episode String CODEC(ZSTD(3)),
  updated DateTime64(6) DEFAULT now64(6)
)
ENGINE = ReplacingMergeTree(updated)
ORDER BY id
TTL toDateTime(updated) + {rollups};

-- Messages for receivers, sent or not. A receiver is only named: its address is never stored.
CREATE TABLE outbox (
  id String,
  receiver String,
  created_ms Int64,
  title String,
  status Enum8('pending' = 0, 'delivered', 'failed'),
  attempts UInt32,
  next_ms Int64,
  error String,
  -- JSON: a Message.
  message String CODEC(ZSTD(3)),
  updated DateTime64(6) DEFAULT now64(6)
)
ENGINE = ReplacingMergeTree(updated)
ORDER BY (id, receiver)
TTL toDateTime(updated) + {rollups};
