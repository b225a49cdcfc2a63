import type { Database } from '@/db/engine/database';
import { allOf, raw, sql, type Sql } from '@/db/engine/sql';
import { matching } from '@/db/fragments/counts';
import { hexId } from '@/db/fragments/ids';
import { spanVerdicts } from '@/db/fragments/signed-rows';
import { during, widened } from '@/db/fragments/time';
import type { AlertEpisode, CulpritAndExamples } from '@/lib/alerts/episode';
import { msOf } from '@/lib/alerts/rule-defaults';
import { SIGNALS, windowOf } from '@/lib/alerts/signals';
import type { RequestsToExamine } from '@/lib/alerts/signals/definition';
import { MAX_EXAMPLES, mostCommonCulprit } from '@/lib/alerts/culprit';
import { diagnose } from '@/lib/diagnosis/diagnose';
import type { Diagnosis } from '@/lib/diagnosis/diagnosis';
import type { Slo } from '@/lib/slo/slo';
import { HOUR_MS, type TimeRange } from '@/lib/time-range';
import { askingOnce } from '@/db/asking-once';
import { attributedVerdicts, hasCulprit, isUnfinished } from '@/db/fragments/attributed-verdicts';
import type { AlertGroup } from '@/lib/alerts/group';
import { sumBy } from '@/lib/collections';
import { byCulpritService } from '@/lib/incidents/culprits';
import type { Outcome } from '@/lib/telemetry/outcome';
import { assembleTraces } from '../diagnoser/assemble-traces';
import { breakerTransitions } from '../resilience/breakers';
import { attributionOf } from '../incidents/attribution';
import { ALL_HOPS, culprits } from '../traffic/culprits';
import { servicesInScope } from '../traffic/services';

/** Each is diagnosed before the first message goes out, so these bound its delay. */
const MAX_FAILED_TRACES = 50;
const MAX_SLOW_TRACES = 10;

type Subject = Pick<AlertEpisode, 'rule' | 'group'>;
type Example = CulpritAndExamples['examples'][number];

/** Where the alert is about one hop, only the examples are left to find. */
async function examplesOfHop(
  db: Database,
  { rule, group }: Subject,
  wanted: RequestsToExamine,
  range: TimeRange,
): Promise<Example[]> {
  const { caller, service } = group.hop!;
  if (SIGNALS[rule.signal].source.kind === 'breakers') {
    const transitions = await breakerTransitions(db, range, group.service);
    return transitions
      .filter(({ name, traceId, state }) => name === group.breaker && traceId && state === 'open')
      .slice(-MAX_EXAMPLES)
      .map(({ traceId, spanId }) => ({ traceId, spanId }));
  }
  if (wanted === 'slow') {
    const { renamed } = await attributionOf(db, range);
    const peers = renamed.filter((name) => name.service === service).map((name) => name.peer);
    return db.query(sql`
      SELECT ${hexId('trace_id')} AS traceId, ${hexId('span_id')} AS spanId FROM spans
      WHERE kind = 'client' AND ${during(range)} AND peer IN ${[service, ...peers]} AND ${allOf(caller && sql`service = ${caller}`)}
      ORDER BY duration_us DESC LIMIT ${MAX_EXAMPLES}`);
  }
  const services = await servicesInScope(db, range, group.service);
  const attribution = await attributionOf(db, range, { services });
  return db.query(sql`
    SELECT ${hexId('trace_id')} AS traceId, ${hexId('culprit_span_id')} AS spanId
    FROM ${attributedVerdicts(range, { services, route: group.route }, attribution)}
    WHERE outcome IN ${wanted} AND ${hasCulprit({ service, caller: caller || undefined })}
    ORDER BY untraced, queued_at != '', start_us DESC LIMIT ${MAX_EXAMPLES}`);
}

/** Traced ones first, picked by the hash of their ids so that they stand for the whole window. */
async function tracesToExamine(
  db: Database,
  { rule, group }: Subject,
  wanted: RequestsToExamine,
  range: TimeRange,
): Promise<string[]> {
  const filter = { services: await servicesInScope(db, range, group.service), route: group.route };
  const served = sql`SELECT trace_id, origin != 'sdk' AS is_untraced FROM spans WHERE served AND ${during(range)} AND ${matching(filter)}`;
  const ids = async (query: Sql) =>
    (await db.query<{ id: string }>(sql`SELECT ${hexId('trace_id')} AS id FROM (${query})`)).map(({ id }) => id);
  if (wanted === 'slow') return ids(sql`${served} ORDER BY duration_us DESC LIMIT ${MAX_SLOW_TRACES}`);

  const { source } = SIGNALS[rule.signal];
  const recovered = source.kind === 'recoveries' ? sql`${raw(source.recovery)} > 0` : undefined;
  const diagnosed = sql`SELECT trace_id, ${isUnfinished('culprit')} AS is_untraced FROM ${spanVerdicts(range, { side: 'server', ...filter })} WHERE ${recovered ?? sql`outcome IN ${wanted}`}`;
  // The diagnoser may not have got to the newest failures.
  const reported = recovered ? diagnosed : sql`${diagnosed} UNION ALL ${served} AND reported_outcome IN ${wanted}`;
  return ids(sql`
    SELECT trace_id FROM (${reported}) GROUP BY trace_id ORDER BY min(is_untraced), cityHash64(trace_id) LIMIT ${MAX_FAILED_TRACES}`);
}

/** The culprit that the pages name for these requests. Null until the stored verdicts have caught up with `latest`. */
async function storedCulprit(
  db: Database,
  { service, route }: AlertGroup,
  outcomes: readonly Outcome[],
  range: TimeRange,
  latest: string,
): Promise<CulpritAndExamples | null> {
  const hops = await culprits(db, range, { service, route }, { outcomes, limit: ALL_HOPS });
  const { input, renamed } = await attributionOf(db, range, { services: service ? [service] : [] });
  const isStored =
    hops.some((hop) => hop.service === latest) ||
    renamed.some(({ peer }) => peer === latest) ||
    input.timeouts.some((group) => group.service === latest && group.lastMs >= range.fromMs);
  const [top] = byCulpritService(hops);
  if (!top || !isStored) return null;
  const share = Math.round((100 * top.count) / sumBy(hops, ({ count }) => count)) / 100;
  const culprit = { service: top.service, caller: top.caller, share };
  return { culprit, hurtOtherCallers: top.callers.length > 1, examples: top.examples };
}

/** The hop behind an alert, and traces that show it. Some are diagnosed on the spot, to see whether more may change. */
export async function findCulprit(
  db: Database,
  episode: Subject & Pick<AlertEpisode, 'startsMs'>,
  slos: Slo[],
  nowMs: number,
): Promise<CulpritAndExamples & { settled: boolean }> {
  const { rule, group, startsMs } = episode;
  const wanted = SIGNALS[rule.signal].requestsToExamine(slos.find(({ name }) => name === rule.slo));
  if (!wanted) return { culprit: null, examples: [], settled: true };
  const range = { fromMs: startsMs - msOf(windowOf(rule)) - msOf(rule.for), toMs: nowMs };
  if (group.hop) {
    const culprit = { service: group.hop.service, caller: group.hop.caller ?? '', share: 1 };
    return { culprit, examples: await examplesOfHop(db, episode, wanted, range), settled: true };
  }
  const diagnoses: Diagnosis[] = [];
  const ids = await tracesToExamine(db, episode, wanted, range);
  for await (const traces of assembleTraces(db, ids, { windows: [widened(range, HOUR_MS)] }))
    diagnoses.push(...traces.map((trace) => diagnose(trace)));
  const latest = mostCommonCulprit(diagnoses, group, wanted, nowMs);
  if (wanted === 'slow' || SIGNALS[rule.signal].source.kind === 'recoveries' || !latest.culprit) return latest;
  return { ...latest, ...(await storedCulprit(askingOnce(db), group, wanted, range, latest.culprit.service)) };
}
