import type { Database } from '@/db/engine/database';
import { sql } from '@/db/engine/sql';
import { matching } from '@/db/fragments/counts';
import { spansWithVerdicts } from '@/db/fragments/spans-with-verdicts';
import { duringAny, TRACE_DRAW } from '@/db/fragments/sampling';
import { timedOutRequests, type CulpritFilter } from '@/db/fragments/attributed-verdicts';
import { inRuns, lengthMs } from '@/lib/sampling/sample-windows';
import { MINUTE_MS, type TimeRange } from '@/lib/time-range';
import { allHaveHealthy, matchHealthy, type Placed } from '@/lib/common-attributes/match-healthy';
import { rankCommonAttributes } from '@/lib/common-attributes/rank';
import type { AttributeComparison } from '@/lib/common-attributes/common-attribute';
import { widened } from '@/db/fragments/time';
import { mergeRanges } from '@/lib/rollups/merge-ranges';
import { resolveScope, type ServiceScope } from '../traffic/services';
import { requestWindows } from './request-windows';
import { SAMPLED_REQUEST_FIELDS, sampledTracesOfEach, type SampledRequest } from './sampled-traces';
import { attributionOf } from '../incidents/attribution';
import { isBusy } from '../traffic/busy';

const MOST_FAILED = 200;
/** In a busy range each trace lies apart from the next, so the sample is narrowed from a larger one to a few places. */
const FAILED_TO_CHOOSE_FROM = 4000;
const MOST_HEALTHY = 400;
const MOST_SPANS = 15_000;
const CANDIDATES = { usually: 20_000, ifBusy: 4000 };
const BESIDE_MS = 250;
const MOST_WINDOWS = 64;
const SLICES = 8;
/** Where to look for healthy requests when none ran beside the failures. */
const EARLIER_MS = 30 * MINUTE_MS;

type Request = SampledRequest & Placed & { draw: number };

/** What sets the timed-out requests in scope apart from healthy ones, from a sample of each. */
export async function compareAttributes(
  db: Database,
  range: TimeRange,
  scope: ServiceScope,
  culprit?: CulpritFilter,
): Promise<AttributeComparison> {
  const [{ services, doubled }, busy] = await Promise.all([resolveScope(db, range, scope), isBusy(db, range)]);
  const attribution = await attributionOf(db, range, { services });
  const columns = sql`${SAMPLED_REQUEST_FIELDS}, service, route, weight, ${TRACE_DRAW} AS draw`;
  const drawn = await db.query<Request & { untraced: number }>(sql`
    SELECT ${columns}, untraced FROM ${timedOutRequests(range, { services, doubled, route: scope.route }, attribution, culprit)}
    ORDER BY untraced, draw LIMIT ${busy ? FAILED_TO_CHOOSE_FROM : MOST_FAILED}`);
  const traced = drawn.filter(({ untraced }) => !untraced);
  const isInRuns = traced.length > MOST_FAILED;
  const timedOut = isInRuns ? inRuns(traced, MOST_FAILED) : drawn.slice(0, MOST_FAILED);
  if (!timedOut.length) return { commonAttributes: [], failed: 0, healthy: 0, againstEarlier: false, services: [] };

  const starts = timedOut.map(({ startMs }) => startMs);
  const failing = { fromMs: Math.min(...starts), toMs: Math.max(...starts) + 1 };
  const sliceMs = Math.max(10_000, Math.ceil(lengthMs(failing) / SLICES));
  const failed = timedOut.map((one) => ({ ...one, slice: Math.floor((one.startMs - failing.fromMs) / sliceMs) }));
  const routes = [...new Set(failed.map(({ route }) => route))];
  const filter = { side: 'server', services, route: routes.length === 1 ? routes[0] : undefined } as const;
  const most = busy ? CANDIDATES.ifBusy : CANDIDATES.usually;

  async function healthyIn(period: TimeRange, given?: TimeRange[]): Promise<Request[]> {
    const windows = given ?? (await requestWindows(db, period, filter, most)).windows;
    const where = sql`${matching(filter)} AND route IN ${routes} AND ${duringAny(windows)}`;
    return db.query<Request>(sql`
      SELECT ${columns}, greatest(-1, floor((startMs - ${failing.fromMs}) / ${sliceMs})) AS slice
      FROM ${spansWithVerdicts(period, { side: 'server', services, where })} WHERE outcome = 'ok'
      ORDER BY draw LIMIT ${MOST_HEALTHY} BY service, route, slice LIMIT ${most}`);
  }
  async function healthyBeside(): Promise<Request[]> {
    const period = { fromMs: failing.fromMs, toMs: Math.max(failing.toMs, failing.fromMs + sliceMs) };
    // The very seconds of the failures match them best, and have to be read anyway.
    const seconds = starts.map((ms) => widened({ fromMs: ms, toMs: ms }, BESIDE_MS));
    const nearest = isInRuns ? await healthyIn(period, mergeRanges(seconds, MOST_WINDOWS)) : [];
    return nearest.length >= MOST_HEALTHY && allHaveHealthy(failed, nearest) ? nearest : healthyIn(period);
  }
  const beside = await healthyBeside();
  const earlier = allHaveHealthy(failed, beside)
    ? []
    : await healthyIn({ fromMs: failing.fromMs - EARLIER_MS, toMs: failing.fromMs });
  const { matched, earlierShare } = matchHealthy(failed, [...beside, ...earlier], MOST_HEALTHY);

  const samples = [failed, matched.sort((a, b) => a.draw - b.draw)];
  const [bad = [], good = []] = await sampledTracesOfEach(db, samples, { mostSpans: MOST_SPANS, whole: true });
  return {
    commonAttributes: rankCommonAttributes(bad, good),
    failed: bad.length,
    healthy: good.length,
    againstEarlier: earlierShare > 0.5,
    services: [...new Set(bad.flatMap(({ spans }) => spans.map(({ service }) => service)))],
  };
}
