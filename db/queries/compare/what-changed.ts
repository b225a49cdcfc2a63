import type { Database } from '@/db/engine/database';
import { sql } from '@/db/engine/sql';
import { countedOnce, matching } from '@/db/fragments/counts';
import { onSide } from '@/db/fragments/rollups';
import { duringAny, TRACE_DRAW } from '@/db/fragments/sampling';
import { compare, type Comparison } from '@/lib/compare/compare';
import { evenSample } from '@/lib/sampling/even-sample';
import { isFetched } from '@/lib/sources/trace-store';
import type { Span } from '@/lib/telemetry/span';
import type { TimeRange } from '@/lib/time-range';
import { servicesInScope, type ServiceScope } from '../traffic/services';
import { hasFetchedTraces } from '../trace-stores/fetched-traces';
import { requestsWithFetchedTraces } from './fetched-sample';
import { requestWindows } from './request-windows';
import { SAMPLED_REQUEST_FIELDS, sampledTraces, type SampledRequest } from './sampled-traces';

const MOST_TRACES = 1000;
const MOST_SPANS = 30_000;
const CANDIDATES = 20_000;
/** With fewer on either side, the gateway's log alone says more. */
const FEWEST_FETCHED = 5;

/** Whole traces of the requests in scope, drawn with no regard to how they went. */
export async function traceSample(db: Database, range: TimeRange, scope: ServiceScope): Promise<Span[][]> {
  const services = await servicesInScope(db, range, scope.service);
  const filter = { side: 'server', services, route: scope.route } as const;
  const { windows } = await requestWindows(db, range, filter, CANDIDATES);
  const drawn = await db.query<SampledRequest & { weight: number; priority: number }>(sql`
    SELECT ${SAMPLED_REQUEST_FIELDS}, weight, ${TRACE_DRAW} / weight AS priority FROM spans
    WHERE ${duringAny(windows)} AND ${onSide('server')} AND ${matching(filter)} AND NOT untimed AND weight > 0
      AND ${countedOnce(range, filter, sql`intDiv(start_us, 1000)`)}
    ORDER BY priority LIMIT 1 BY trace_id LIMIT ${MOST_TRACES}`);
  return (await sampledTraces(db, evenSample(drawn), { mostSpans: MOST_SPANS })).map(({ spans }) => spans);
}

/** Null unless both ranges have enough. A mix of traces and bare log lines would show a change where there is none. */
async function fetchedSamples(db: Database, ranges: TimeRange[], scope: ServiceScope): Promise<Span[][][] | null> {
  const drawn = await Promise.all(
    ranges.map(async (range) => {
      const services = await servicesInScope(db, range, scope.service);
      return requestsWithFetchedTraces(db, range, { side: 'server', services, route: scope.route });
    }),
  );
  if (drawn.some((requests) => requests.length < FEWEST_FETCHED)) return null;
  const samples = drawn.map((requests) => sampledTraces(db, requests.slice(0, MOST_TRACES), { mostSpans: MOST_SPANS }));
  return (await Promise.all(samples)).map((sample) => sample.map(({ spans }) => spans));
}

const withoutFetched = (traces: Span[][]): Span[][] => traces.map((spans) => spans.filter((span) => !isFetched(span)));

export async function whatChanged(
  db: Database,
  range: TimeRange,
  baseline: TimeRange,
  scope: ServiceScope,
): Promise<Comparison> {
  const fetched = (await hasFetchedTraces(db)) && (await fetchedSamples(db, [baseline, range], scope));
  if (fetched) return compare(fetched[0]!, fetched[1]!);
  const [before, during] = await Promise.all([traceSample(db, baseline, scope), traceSample(db, range, scope)]);
  return compare(withoutFetched(before), withoutFetched(during));
}
