-- Where a failure happened, so that no page has to look for it among the spans. Older rows have `placed` false.
-- A row cancels only its exact copy, so the new columns join the sort key.
ALTER TABLE judgements ADD COLUMN IF NOT EXISTS placed Bool CODEC(ZSTD(1)),
  ADD COLUMN IF NOT EXISTS instance LowCardinality(String) CODEC(ZSTD(1)),
  -- What a call went to. For a gateway's logged request, what its longest try went to.
  ADD COLUMN IF NOT EXISTS address LowCardinality(String) CODEC(ZSTD(1)),
  ADD COLUMN IF NOT EXISTS culprit_instance LowCardinality(String) CODEC(ZSTD(1)),
  ADD COLUMN IF NOT EXISTS caller_instance LowCardinality(String) CODEC(ZSTD(1)),
  -- JSON, as lib/rollups/given-up.ts gives it: the work that was still running when this request timed out.
  ADD COLUMN IF NOT EXISTS given_up LowCardinality(String) CODEC(ZSTD(1)),
  MODIFY ORDER BY (side, service, start_us, trace_id, span_id, origin, route, peer, duration_us, untimed, weight,
    reported_outcome, outcome, phase, culprit_service, culprit_caller, culprit_cause, culprit_operation, culprit_span_id,
    retries, fallbacks, stored, placed, instance, address, culprit_instance, caller_instance, given_up);
