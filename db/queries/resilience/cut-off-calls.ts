import type { Database } from '@/db/engine/database';
import { sql } from '@/db/engine/sql';
import { countedEvents, reportsOf } from '@/db/fragments/counted-events';
import { REJECTION_KINDS } from '@/lib/resilience/event';
import type { CutOffCalls } from '@/lib/resilience/policy-action';
import type { TimeRange } from '@/lib/time-range';

const KINDS = [...REJECTION_KINDS, 'timeout'] as const;

/** Of one service, or of all. */
export async function cutOffCalls(db: Database, range: TimeRange, service?: string): Promise<CutOffCalls> {
  const { any, counters } = await reportsOf(db, range, KINDS);
  if (!any) return { rejections: 0, libraryTimeouts: 0 };
  const [totals] = await db.query<CutOffCalls>(sql`
    SELECT round(sumIf(times, kind != 'timeout')) AS rejections, round(sumIf(times, kind = 'timeout')) AS libraryTimeouts
    FROM ${countedEvents(range, KINDS, service, counters)}`);
  return totals!;
}
