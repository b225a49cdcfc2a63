import type { Database } from '@/db/engine/database';
import { sql } from '@/db/engine/sql';
import { queryEvents } from '@/db/fragments/counted-events';
import { hexId } from '@/db/fragments/ids';
import { CUT_OFF_KINDS, type PolicyAction } from '@/lib/resilience/policy-action';
import type { TimeRange } from '@/lib/time-range';
import { withGuardedHops } from './guarded-hops';

/** Timeouts, bulkhead and rate-limit rejections, and injected faults, by policy. Most frequent first. */
export async function policyActions(db: Database, range: TimeRange, service?: string): Promise<PolicyAction[]> {
  const actions = await queryEvents<PolicyAction>(
    db,
    { range, kinds: CUT_OFF_KINDS, service },
    (events) => sql`
    SELECT service, policy, target, kind, scope, sum(times) AS count, sumIf(times, was_injected) AS injected,
      argMax(duration_ms, time_us) AS limitMs,
      argMax(${hexId('trace_id')}, (notEmpty(trace_id), time_us)) AS exampleTraceId
    FROM (SELECT * EXCEPT injected, injected AS was_injected FROM ${events})
    GROUP BY service, policy, target, kind, scope
    ORDER BY count DESC, service, policy`,
  );
  return withGuardedHops(db, range, actions, (action) => action);
}
