import type { Rule, Rules } from '@/lib/incidents/attribution/rules';
import { rangesOverlap, type TimeRange } from '@/lib/time-range';
import { allOf, join, raw, sql, type Sql } from '../engine/sql';
import type { CountFilter } from './counts';
import { spanVerdicts } from './signed-rows';
import { anyOf, during } from './time';

// Span verdicts with the culprits that the incident stage gave them: lib/incidents/attribution/rules.ts in SQL.

export interface StoredRules extends Rules {
  /** Some of the timeouts were stored by an older version, so their addresses must be read from spans. */
  hasUnplaced?: boolean;
  /** See `spanVerdicts`. */
  many?: boolean;
}

/** A service at fault; with `caller`, only where that service waited for it. */
export interface CulpritFilter {
  service: string;
  caller?: string;
}

/** An address or upstream name also finds the requests that now go by its service's name. */
export const hasCulprit = ({ service, caller }: CulpritFilter): Sql =>
  allOf(
    service ? sql`(culprit_service = ${service} OR renamed_peer = ${service})` : raw("culprit_service = ''"),
    caller !== undefined && sql`culprit_caller = ${caller}`,
  );

/** As `isUnfinished` in lib/incidents/input.ts. `own` is how the names of the request's own culprit columns begin. */
export const isUnfinished = (own: 'culprit' | 'own'): Sql =>
  raw(`(origin != 'sdk' AND (${own}_service = ''
    OR (${own}_caller = service AND ${own}_cause IN ('slow-dependency', 'failed', 'unknown'))))`);
const UNFINISHED = isUnfinished('own');

const CULPRIT_COLUMNS = ['service', 'caller', 'cause', 'operation'];
const KEPT =
  'service, start_us, trace_id, span_id, origin, route, duration_us, untimed, weight, outcome, phase, placed, address';
const STORED = raw(`${KEPT}, culprit_span_id, ${CULPRIT_COLUMNS.map((name) => `culprit_${name}`).join(', ')}`);
const OWN = raw(`${KEPT}, culprit_span_id,
  ${CULPRIT_COLUMNS.map((name) => `toString(culprit_${name}) AS own_${name}`).join(', ')}`);

/** Rows given as JSON, which is far quicker to bind than a list of tuples. */
export function givenRows(rows: unknown[][], columns: Record<string, string>): Sql {
  const type = `Tuple(${Object.values(columns).join(', ')})`;
  const named = Object.keys(columns).map((name, i) => `given.${i + 1} AS ${name}`);
  const texts = rows.map((row) => JSON.stringify(row));
  return sql`(SELECT ${raw(named.join(', '))} FROM (SELECT JSONExtract(arrayJoin(${texts}), '${raw(type)}') AS given))`;
}

const HOPS = 'Array(Tuple(UInt32, String, String, String, String, Bool, String))';

const ruleRow = ({ key, fromMs, toMs, hops }: Rule) => [
  ...[key, fromMs * 1000, toMs * 1000],
  hops.map((hop) => [hop.below, hop.service, hop.caller, hop.cause, hop.operation, hop.inferred, hop.queuedAt]),
];

function isAtOddAddress({ oddAddresses, hasUnplaced }: StoredRules, range: TimeRange): Sql {
  const periods = oddAddresses.filter((period) => rangesOverlap(period, range));
  if (!periods.length) return raw('0');
  const atThem = anyOf(periods.map((period) => sql`(${during(period)} AND address IN ${period.addresses})`));
  const byOwnTries = sql`span_id IN (
    SELECT parent_span_id FROM spans WHERE origin = 'log' AND kind = 'client' AND suspicious AND ${atThem})`;
  return sql`(${UNFINISHED} AND ${hasUnplaced ? sql`if(placed, ${atThem}, ${byOwnTries})` : atThem})`;
}

/**
 * The span verdicts of requests, with `culprit_service`, `_caller`, `_cause` and `_operation` as the rules give them.
 * `own_service` and the like are the request's own. `inferred` and `queued_at` say why they differ, and `untraced` that
 * the request has only a gateway's line.
 */
export function attributedVerdicts(range: TimeRange, filter: Partial<CountFilter>, rules: StoredRules): Sql {
  const inRange = rules.rules.filter((rule) => rangesOverlap(rule, range));
  const [peers, services] = [
    rules.renamed.map(({ caller, peer }) => `${caller}\n${peer}`),
    rules.renamed.map(({ service }) => service),
  ];
  const renamed = peers.length
    ? sql`transform(concat(own_caller, '\\n', own_service), ${peers}, ${services}, own_service)`
    : raw('own_service');
  const own = sql`(
    SELECT *, ${renamed} AS own_name, if(own_name = own_service, '', own_service) AS renamed_peer, ${UNFINISHED} AS untraced
    FROM (SELECT ${OWN} FROM ${spanVerdicts(range, { side: 'server', ...filter, many: rules.many }, STORED)}))`;
  if (!inRange.length) {
    return sql`(SELECT *, own_name AS culprit_service, own_caller AS culprit_caller, own_cause AS culprit_cause,
      own_operation AS culprit_operation, false AS inferred, '' AS queued_at FROM ${own})`;
  }

  const key = sql`concatWithSeparator('\\n', toString(service), toString(route), toString(phase), own_caller, own_service,
    own_cause, toString(toUInt8(${isAtOddAddress(rules, range)})))`;
  const given = givenRows(inRange.map(ruleRow), { rule_key: 'String', from_us: 'Int64', to_us: 'Int64', hops: HOPS });
  const chosen = ['own_name', 'own_caller', 'own_cause', 'own_operation'].map((otherwise, i) =>
    raw(`if(has_rule, hop.${i + 2}, ${otherwise}) AS culprit_${CULPRIT_COLUMNS[i]}`),
  );
  return sql`(
    SELECT * EXCEPT (hop, has_rule), ${join(chosen, ', ')}, has_rule AND hop.6 AS inferred, if(has_rule, hop.7, '') AS queued_at
    FROM (
      SELECT keyed.* EXCEPT verdict_key, outcome = 'timeout' AND start_us < to_us AS has_rule,
        arrayFirst(one -> reinterpretAsUInt16(reverse(substring(span_id, 1, 2))) < one.1, hops) AS hop
      FROM (SELECT *, ${key} AS verdict_key FROM ${own}) AS keyed
      ASOF LEFT JOIN ${given} AS rules ON verdict_key = rule_key AND start_us >= from_us))`;
}

/** The same, only of the requests that timed out, and only of one culprit if that is given. */
export function timedOutRequests(
  range: TimeRange,
  filter: Omit<CountFilter, 'side'>,
  rules: StoredRules,
  culprit?: CulpritFilter,
): Sql {
  const wanted = allOf(sql`outcome = 'timeout'`, culprit && hasCulprit(culprit));
  return sql`(SELECT * FROM ${attributedVerdicts(range, filter, rules)} WHERE ${wanted})`;
}
