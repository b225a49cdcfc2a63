import type { RequestFilter, RequestRow } from '@/lib/requests/request-filter';
import type { TimeRange } from '@/lib/time-range';
import type { Database } from '../engine/database';
import { raw, sql } from '../engine/sql';
import { filteredRequests } from '../fragments/filtered-requests';
import { hexId } from '../fragments/ids';
import { newestFirst } from './newest-first';
import { resolveScope } from './services';

/** The newest first, or the slowest. */
export async function requestList(
  db: Database,
  range: TimeRange,
  filter: RequestFilter,
  { limit, offset = 0 }: { limit: number; offset?: number },
): Promise<RequestRow[]> {
  const { services, doubled, served } = await resolveScope(db, range, filter);
  const pageIn = (stretch: TimeRange) =>
    db.query<RequestRow>(sql`
    SELECT ${hexId('trace_id')} AS traceId, ${hexId('span_id')} AS spanId, intDiv(start_us, 1000) AS startMs,
      if(untimed, NULL, duration_us / 1000) AS durationMs, service, instance, method, route, path, operation,
      http_status AS status, outcome, culprit_service AS culprit, culprit_caller AS caller, culprit_cause AS cause
    FROM ${filteredRequests(stretch, filter, services, filter.peer ? undefined : doubled)}
    ORDER BY ${raw(filter.slowestFirst ? 'duration_us' : 'start_us')} DESC, span_id
    LIMIT ${limit} OFFSET ${offset}`);
  return filter.slowestFirst ? pageIn(range) : newestFirst(range, { served, limit }, pageIn);
}
