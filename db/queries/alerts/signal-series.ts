import type { Database } from '@/db/engine/database';
import { allOf, raw, sql, type Sql } from '@/db/engine/sql';
import { queryEvents } from '@/db/fragments/counted-events';
import { counts, HISTOGRAM } from '@/db/fragments/counts';
import { retriedCalls } from '@/db/fragments/signed-rows';
import { stepOf } from '@/db/fragments/time';
import type { AlertGroup } from '@/lib/alerts/group';
import type { Rule } from '@/lib/alerts/rule';
import { isAboutHops, msOf } from '@/lib/alerts/rule-defaults';
import { addToSeries, seriesOfGroup, type SeriesSet } from '@/lib/alerts/series';
import { SIGNALS } from '@/lib/alerts/signals';
import type { Recovery } from '@/lib/alerts/signals/definition';
import type { Histogram } from '@/lib/rollups/histogram';
import type { Slo } from '@/lib/slo/slo';
import type { Outcome } from '@/lib/telemetry/outcome';
import type { TimeRange } from '@/lib/time-range';
import { attributedVerdicts } from '@/db/fragments/attributed-verdicts';
import { figuresBy } from '../traffic/figures';
import { breakers } from '../resilience/breakers';
import { attributionOf } from '../incidents/attribution';
import { services, servicesInScope } from '../traffic/services';
import { sloCounts, sloSeries } from '../reports/slo-counts';

/** Without `stepMs`, the whole range is the one step 0. */
export interface SeriesQuery {
  db: Database;
  rule: Rule;
  range: TimeRange;
  stepMs?: number;
}

type Row = { timeMs: number; name: string; path: string; total?: number; count?: number; histogram?: Histogram };
type HopRow = Omit<Row, 'name' | 'path'> & { caller: string; callee: string };

const stepAt = (timeMs: Sql, stepMs?: number) => (stepMs ? stepOf(timeMs, stepMs) : raw('toInt64(0)'));
const START_MS = raw('intDiv(start_us, 1000)');

/** The hop that a row counts towards; null if the rule is not about it. */
function hopOf({ hop, groupBy }: Rule, caller: string, service: string): AlertGroup['hop'] | null {
  if (hop && (hop.service !== service || (hop.caller && hop.caller !== caller))) return null;
  return groupBy.includes('hop') || !hop ? { caller, service } : hop;
}

/** Which requests a rule counts, and the SQL for the names by which it groups them. */
async function requestScope({ db, rule, range, stepMs }: SeriesQuery) {
  const { route, groupBy } = rule;
  const everyService = groupBy.includes('service') && !rule.service;
  const names = everyService
    ? (await services(db, range)).map(({ name }) => name)
    : await servicesInScope(db, range, rule.service);
  const column = (key: 'service' | 'route') => raw(groupBy.includes(key) ? `toString(${key})` : "''");
  return {
    filter: { side: 'server', services: names, route } as const,
    step: stepAt(raw('time_ms'), stepMs),
    name: column('service'),
    path: column('route'),
    groupOf: (row: Pick<Row, 'name' | 'path'>): AlertGroup => ({
      service: row.name || rule.service,
      route: row.path || route,
    }),
  };
}

type RequestScope = Awaited<ReturnType<typeof requestScope>>;

/** The requests of each group, with one more column: `measure`. */
async function requestSeries(
  { db, range, stepMs }: SeriesQuery,
  scope: RequestScope,
  measure: Sql,
): Promise<SeriesSet> {
  const { filter, step, name, path, groupOf } = scope;
  const rows = await db.query<Row>(sql`
    SELECT ${step} AS timeMs, ${name} AS name, ${path} AS path, sum(weight) AS total, ${measure}
    FROM ${counts(range, { ...filter, stepMs })} GROUP BY timeMs, name, path HAVING sum(seen) > 0`);
  const set: SeriesSet = new Map();
  for (const row of rows) addToSeries(seriesOfGroup(set, groupOf(row)), row);
  return set;
}

async function outcomeSeries(query: SeriesQuery, outcome: Outcome): Promise<SeriesSet> {
  const { db, rule, range, stepMs } = query;
  const scope = await requestScope(query);
  const set = await requestSeries(query, scope, sql`sumIf(weight, outcome = ${outcome}) AS count`);
  if (!isAboutHops(rule)) return set;

  const attribution = await attributionOf(db, range, scope.filter);
  // A hop's rate is the share of all those requests that it is blamed for.
  const blamed = await db.query<Row & HopRow & { peer: string }>(sql`
    SELECT ${stepAt(START_MS, stepMs)} AS timeMs, ${scope.name} AS name, ${scope.path} AS path,
      culprit_caller AS caller, culprit_service AS callee, renamed_peer AS peer, sum(weight) AS count
    FROM ${attributedVerdicts(range, scope.filter, attribution)} WHERE outcome = ${outcome} AND culprit_service != ''
    GROUP BY timeMs, name, path, caller, callee, peer`);
  const byHop: SeriesSet = new Map();
  const hopSeries = (group: AlertGroup, hop: AlertGroup['hop']) =>
    Object.assign(seriesOfGroup(byHop, { ...group, hop }), { totals: seriesOfGroup(set, group).totals });
  if (!rule.groupBy.includes('hop')) for (const { group } of set.values()) hopSeries(group, rule.hop);
  for (const row of blamed) {
    // A rule may name the hop by an address or an upstream name.
    const hop = hopOf(rule, row.caller, row.callee) ?? hopOf(rule, row.caller, row.peer);
    if (hop) addToSeries(hopSeries(scope.groupOf(row), hop), row);
  }
  return byHop;
}

async function requestRecoverySeries(query: SeriesQuery, recovery: Recovery): Promise<SeriesSet> {
  const { db, rule, range, stepMs } = query;
  const { filter, step, name, path, groupOf } = await requestScope(query);
  const scope = { service: rule.service, route: rule.route, services: filter.services };
  const key = sql`(${step}, ${name}, ${path})`;
  const set: SeriesSet = new Map();
  for (const figures of await figuresBy<[number, string, string]>(db, range, scope, { key, stepMs })) {
    const series = seriesOfGroup(set, groupOf({ name: figures.key[1], path: figures.key[2] }));
    addToSeries(series, { timeMs: figures.key[0], total: figures.requests, count: figures[recovery] });
  }
  return set;
}

const RECOVERIES_OF_HOPS: Record<Recovery, (query: SeriesQuery) => Promise<HopRow[]>> = {
  retries: ({ db, rule: { hop }, range, stepMs }) =>
    db.query(sql`
      SELECT ${stepAt(START_MS, stepMs)} AS timeMs, caller, callee, sum((attempts - 1) * weight) AS count
      FROM ${retriedCalls(range)} WHERE ${allOf(hop?.caller && sql`caller = ${hop.caller}`)} GROUP BY timeMs, caller, callee`),
  // A call that a breaker refused has no span, so each is added to the calls that a fallback could stand in for.
  fallbacks: async ({ db, rule: { hop }, range, stepMs }) =>
    queryEvents(
      db,
      { range, kinds: ['fallback', 'breaker-rejection'], service: hop?.caller },
      (events) => sql`
      SELECT ${stepAt(raw('intDiv(time_us, 1000)'), stepMs)} AS timeMs, service AS caller, if(target = '', policy, target) AS callee,
        sumIf(times, kind = 'fallback') AS count, sumIf(times, kind != 'fallback') AS total
      FROM ${events} GROUP BY timeMs, caller, callee`,
    ),
};

/** The calls of each hop, with their retries or fallbacks. Without `recovery`, with their durations. */
async function callSeries(query: SeriesQuery, recovery?: Recovery): Promise<SeriesSet> {
  const { db, rule, range, stepMs } = query;
  const caller = rule.hop?.caller;
  const calls = await db.query<HopRow>(sql`
    SELECT ${stepAt(raw('time_ms'), stepMs)} AS timeMs, service AS caller, peer AS callee, sum(weight) AS total
      ${recovery ? raw('') : sql`, ${HISTOGRAM} AS histogram`}
    FROM ${counts(range, { side: 'client', services: caller ? [caller] : undefined, stepMs })}
    WHERE peer != '' GROUP BY timeMs, caller, callee HAVING sum(seen) > 0`);
  const recoveries = recovery ? await RECOVERIES_OF_HOPS[recovery](query) : [];

  const { fleet } = await attributionOf(db, range);
  const set: SeriesSet = new Map();
  for (const row of [...calls, ...recoveries]) {
    const hop = hopOf(rule, row.caller, fleet.serviceOf(row.caller, row.callee)) ?? hopOf(rule, row.caller, row.callee);
    if (hop) addToSeries(seriesOfGroup(set, { hop }), row);
  }
  return set;
}

async function breakerSeries({ db, rule, range, stepMs }: SeriesQuery): Promise<SeriesSet> {
  const set: SeriesSet = new Map();
  // With `for`, the question is whether it stays open; without, whether it was open at all.
  const mustStay = msOf(rule.for) > 0;
  for (const { service, name, target, state, instances } of await breakers(db, range, rule.service, range.toMs)) {
    const hop = hopOf(rule, service, target || name);
    if (!hop) continue;
    const series = seriesOfGroup(set, { service, breaker: name, hop });
    const open = instances.flatMap(({ periods }) => periods).filter((period) => period.state !== 'closed');
    if (!stepMs)
      addToSeries(series, {
        timeMs: 0,
        count: mustStay ? Number(state === 'open' || state === 'half-open') : open.length,
      });
    for (const { fromMs, toMs } of stepMs ? open : []) {
      const first = Math.floor(fromMs / stepMs!) * stepMs!;
      for (let timeMs = first; timeMs + (mustStay ? stepMs! : 0) <= toMs; timeMs += stepMs!)
        addToSeries(series, { timeMs, count: 1 });
    }
  }
  return set;
}

async function objectiveSeries({ db, range, stepMs }: SeriesQuery, slo: Slo): Promise<SeriesSet> {
  const set: SeriesSet = new Map();
  const series = seriesOfGroup(set, { service: slo.service, route: slo.route });
  const steps = stepMs
    ? await sloSeries(db, slo, range, stepMs)
    : [{ timeMs: 0, ...(await sloCounts(db, slo, range)) }];
  for (const { timeMs, good, total } of steps) addToSeries(series, { timeMs, total, count: total - good });
  return set;
}

/** A rule that is not grouped has a series even when there were no requests. */
function withRuleGroup(rule: Rule, set: SeriesSet): SeriesSet {
  if (!rule.groupBy.length) seriesOfGroup(set, { service: rule.service, route: rule.route, hop: rule.hop });
  return set;
}

/** What a rule's signal counted in the range, for each of its groups. */
export async function signalSeries(query: SeriesQuery, slo?: Slo): Promise<SeriesSet> {
  const { rule } = query;
  const { source } = SIGNALS[rule.signal];
  switch (source.kind) {
    case 'objective':
      return objectiveSeries(query, slo!);
    case 'breakers':
      return breakerSeries(query);
    case 'outcomes':
      return withRuleGroup(rule, await outcomeSeries(query, source.outcome));
    case 'recoveries':
      if (isAboutHops(rule)) return callSeries(query, source.recovery);
      return withRuleGroup(rule, await requestRecoverySeries(query, source.recovery));
    case 'durations':
      if (isAboutHops(rule)) return callSeries(query);
      return withRuleGroup(rule, await requestSeries(query, await requestScope(query), sql`${HISTOGRAM} AS histogram`));
  }
}
