import type { Database } from '@/db/engine/database';
import { sql } from '@/db/engine/sql';
import { counts, HISTOGRAM, histogramIf } from '@/db/fragments/counts';
import { hexId } from '@/db/fragments/ids';
import { spanVerdicts, retriedCalls } from '@/db/fragments/signed-rows';
import { during, rolledUpDuring } from '@/db/fragments/time';
import type { BudgetEvidence, PeerCalls, RouteHealth, RouteRetries } from '@/lib/budgets/evidence';
import { hopKey } from '@/lib/budgets/hop-name';
import { NO_CALLS } from '@/lib/budgets/latency';
import { LIBRARIES_WITH_SNIPPETS } from '@/lib/budgets/snippets/snippets';
import { percentile, type Histogram } from '@/lib/rollups/histogram';
import { DAY_MS, HOUR_MS, type TimeRange } from '@/lib/time-range';

const MOST_ROWS = 2000;

type Peer = Pick<PeerCalls, 'caller' | 'peer'>;

const withDayBefore = ({ fromMs, toMs }: TimeRange): TimeRange => ({
  fromMs: Math.max(0, (Math.floor(fromMs / HOUR_MS) - 24) * HOUR_MS),
  toMs,
});

const withWeekBefore = (range: TimeRange): TimeRange => ({ ...range, fromMs: range.fromMs - 7 * DAY_MS });

/** The busiest hops' calls, with those that ran to their end apart from those that were cut short. */
function peerDurations(db: Database, range: TimeRange) {
  const isCut = sql`outcome IN ('timeout', 'abandoned')`;
  return db.query<Pick<PeerCalls, keyof Peer | 'calls' | 'finished' | 'cutShort'>>(sql`
    SELECT service AS caller, peer, sum(weight) AS calls,
      ${histogramIf(sql`NOT ${isCut}`)} AS finished, ${histogramIf(isCut)} AS cutShort
    FROM ${counts(range, { side: 'client', bySubtraction: true })}
    GROUP BY service, peer HAVING sum(seen) > 0 ORDER BY calls DESC LIMIT ${MOST_ROWS}`);
}

/** The durations of the calls that succeeded. */
export const normalDurations = (db: Database, range: TimeRange) =>
  db.query<Pick<PeerCalls, keyof Peer | 'normal'>>(sql`
    SELECT service AS caller, peer, ${HISTOGRAM} AS normal FROM ${counts(range, { side: 'client', bySubtraction: true })}
    WHERE outcome = 'ok' GROUP BY service, peer HAVING sum(seen) > 0 ORDER BY sum(weight) DESC LIMIT ${2 * MOST_ROWS}`);

export async function peerCalls(db: Database, range: TimeRange): Promise<PeerCalls[]> {
  const [peers, normals, bursts] = await Promise.all([
    peerDurations(db, range),
    normalDurations(db, withDayBefore(range)),
    db.query<Peer & { most: number }>(sql`
      SELECT caller, peer, round(max(failures)) AS most FROM (
        SELECT service AS caller, peer, sum(weight) AS failures FROM ${spanVerdicts(range, { side: 'client' }, sql`service, peer, trace_id, span_id, start_us, outcome, weight`)}
        WHERE outcome IN ('timeout', 'error') GROUP BY service, peer, intDiv(start_us, 60000000))
      GROUP BY caller, peer`),
  ]);
  const keyOf = ({ caller, peer }: Peer) => hopKey(caller, peer);
  const normalOf = new Map(normals.map((row) => [keyOf(row), row.normal]));
  const burstOf = new Map(bursts.map((row) => [keyOf(row), row.most]));
  return peers.map((peer) => ({
    ...peer,
    normal: normalOf.get(keyOf(peer)) ?? NO_CALLS,
    mostFailuresInAMinute: burstOf.get(keyOf(peer)) ?? 0,
  }));
}

export async function routeRetries(db: Database, range: TimeRange): Promise<RouteRetries[]> {
  type Row = Omit<RouteRetries, 'example' | 'exhausted'> & { failedAtLast: number; latest: [string, string] };
  const rows = await db.query<Row>(sql`
    SELECT caller, callee, peer, service, route, attempts, countIf(NOT rescued) AS failedAtLast,
      round(sum(weight)) AS retriedCalls, quantileExactArray(0.5)(backoffs_ms) AS backoffMs,
      round(quantileExact(0.5)(arraySum(backoffs_ms))) AS totalBackoffMs,
      argMax((${hexId('trace_id')}, ${hexId('span_id')}), start_us) AS latest
    FROM ${retriedCalls(range)}
    GROUP BY caller, callee, peer, service, route, attempts ORDER BY retriedCalls DESC LIMIT ${5 * MOST_ROWS}`);
  // A busy process is slow to retry, which looks like backoff. So the pause that its library reports is used.
  const stated = await db.query<{ service: string; target: string; ms: number }>(sql`
    SELECT service, target, quantileExact(0.5)(duration_ms) AS ms FROM events
    WHERE kind = 'retry' AND target != '' AND duration_ms IS NOT NULL AND ${during(range, 'time_us')}
    GROUP BY service, target`);
  const statedMs = new Map(stated.map(({ service, target, ms }) => [hopKey(service, target), ms]));
  return rows.map(({ failedAtLast, latest: [traceId, spanId], ...row }) => ({
    ...row,
    backoffMs:
      statedMs.get(hopKey(row.caller, row.callee)) ?? statedMs.get(hopKey(row.caller, row.peer)) ?? row.backoffMs,
    exhausted: failedAtLast > 0,
    example: { traceId, spanId },
  }));
}

/** Limits from timeout events that name their dependency but belong to no trace. */
export const untracedLimits = (db: Database, range: TimeRange): Promise<BudgetEvidence['reportedLimits']> =>
  db.query(sql`
    SELECT * EXCEPT (covers), 'declared' AS kind, if(covers = 'total', 'total', 'attempt') AS scope,
      '' AS operation, '' AS environment, '' AS traceId, '' AS spanId
    FROM (
      SELECT service AS caller, target, instance, scope AS covers, duration_ms AS ms, intDiv(max(time_us), 1000) AS timeMs
      FROM events WHERE kind = 'timeout' AND duration_ms > 0 AND target != '' AND empty(trace_id) AND ${during(range, 'time_us')}
      GROUP BY ALL ORDER BY timeMs DESC LIMIT ${MOST_ROWS})`);

/** A closed breaker may say nothing for days, so a breaker counts if it reported in the range or the week before. */
export function knownBreakers(db: Database, range: TimeRange): Promise<BudgetEvidence['breakers']> {
  const reported = sql`kind IN ('breaker-transition', 'breaker-rejection', 'breaker-state')
    AND ${during(withWeekBefore(range), 'time_us')}`;
  return db.query(sql`
    SELECT DISTINCT service, policy AS name, target FROM (
      SELECT service, policy, target FROM events WHERE ${reported}
      UNION ALL SELECT service, policy, target FROM resilience_samples WHERE ${reported})
    LIMIT ${MOST_ROWS}`);
}

/** A library may report nothing for days, so the week before the range counts too. */
export function librariesInUse(db: Database, range: TimeRange): Promise<BudgetEvidence['libraries']> {
  const reported = sql`library IN ${LIBRARIES_WITH_SNIPPETS} AND ${during(withWeekBefore(range), 'time_us')}`;
  return db.query(sql`
    SELECT service, library, policy, target FROM (
      SELECT service, library, policy, target FROM events WHERE ${reported}
      UNION ALL SELECT service, library, policy, target FROM resilience_samples WHERE ${reported})
    GROUP BY ALL ORDER BY count() DESC, library, policy LIMIT ${MOST_ROWS}`);
}

export async function healthOfRoutes(db: Database, range: TimeRange, services: string[]): Promise<RouteHealth[]> {
  const rows = await db.query<Omit<RouteHealth, 'longestOkMs'> & { ok: Histogram }>(sql`
    SELECT service, route, sumIf(weight, outcome = 'ok') / sum(weight) AS okShare, ${histogramIf(sql`outcome = 'ok'`)} AS ok
    FROM ${counts(withDayBefore(range), { side: 'server', services, bySubtraction: true })}
    GROUP BY service, route HAVING sum(weight_milli) > 0 ORDER BY sum(weight) DESC LIMIT ${MOST_ROWS}`);
  return rows.map(({ ok, ...route }) => ({ ...route, longestOkMs: percentile(ok, 1) ?? 0 }));
}

export const instanceLifetimes = (db: Database, range: TimeRange): Promise<BudgetEvidence['lifetimes']> =>
  db.query(sql`
    SELECT service, instance, intDiv(min(first_us), 1000) AS firstMs, intDiv(max(last_us), 1000) AS lastMs
    FROM instance_hours WHERE instance != '' AND ${rolledUpDuring(withDayBefore(range))}
    GROUP BY service, instance ORDER BY lastMs DESC LIMIT ${10 * MOST_ROWS}`);
