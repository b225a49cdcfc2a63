import type { Database } from '@/db/engine/database';
import { join, raw, sql } from '@/db/engine/sql';
import { counts } from '@/db/fragments/counts';
import { SIDES } from '@/db/fragments/rollups';
import { duringAny } from '@/db/fragments/sampling';
import { anyOf, duringSeconds, rolledUpDuring } from '@/db/fragments/time';
import type { TrafficMinute } from '@/lib/incidents/background';
import { baselineOf } from '@/lib/incidents/attribution/slow-calls';
import type { DurationsMinute, InstanceMinute, RouteCalls } from '@/lib/incidents/input';
import { COARSE_WIDTH, UNTIMED_BUCKET } from '@/lib/rollups/histogram';
import { mergeRanges } from '@/lib/rollups/merge-ranges';
import { ADDRESS_PATTERN } from '@/lib/telemetry/url';
import { MINUTE_MS, type TimeRange } from '@/lib/time-range';
import { WHOLE_MINUTE_S } from '@/lib/incidents/seconds-to-count';
import type { ResolvedScope } from '../traffic/services';

/** With more calls to addresses than this, their routes are read only from each address's latest minutes. */
const MOST_CALLS_READ = 200_000;
const MOST_WINDOWS = 30;
const MOST_ROUTES_OF_AN_ADDRESS = 50;

export const trafficMinutes = (db: Database, range: TimeRange, scope: ResolvedScope): Promise<TrafficMinute[]> =>
  db.query(sql`
    SELECT time_ms AS timeMs, sum(weight) AS requests FROM ${counts(range, { ...scope, side: 'server', stepMs: MINUTE_MS })}
    GROUP BY timeMs HAVING sum(seen) > 0 ORDER BY timeMs`);

/** Which routes each address was asked for, where a caller knows several peers only by their addresses. */
export async function routeCalls(db: Database, days: TimeRange): Promise<RouteCalls[]> {
  const toAddresses = sql`side = 'client' AND ${rolledUpDuring(days)} AND match(target, ${ADDRESS_PATTERN})`;
  const callers = await db.query<{ service: string; calls: number }>(sql`
    SELECT service, sum(seen) AS calls FROM rollups WHERE grain = 'hour' AND ${toAddresses}
    GROUP BY service HAVING uniq(target) > 1`);
  if (!callers.length) return [];
  const names = callers.map(({ service }) => service).sort();

  async function latestMinutes(): Promise<TimeRange[]> {
    const latest = await db.query<TimeRange>(sql`
      SELECT last_ms - ${MINUTE_MS} AS fromMs, last_ms + ${MINUTE_MS} AS toMs FROM (
        SELECT toInt64(max(time)) * 1000 AS last_ms FROM rollups
        WHERE grain = 'minute' AND service IN ${names} AND ${toAddresses} GROUP BY service, target)
      GROUP BY last_ms ORDER BY count() DESC, last_ms DESC LIMIT ${MOST_WINDOWS}`);
    return mergeRanges(latest, MOST_WINDOWS);
  }
  const isBusy = callers.reduce((sum, { calls }) => sum + calls, 0) > MOST_CALLS_READ;
  return db.query(sql`
    SELECT service AS caller, peer, route, count() AS calls FROM spans
    WHERE ${duringAny(isBusy ? await latestMinutes() : [days])} AND kind = 'client' AND service IN ${names}
      AND match(peer, ${ADDRESS_PATTERN})
    GROUP BY caller, peer, route ORDER BY calls DESC, route LIMIT ${MOST_ROUTES_OF_AN_ADDRESS} BY caller, peer`);
}

/** How long requests and calls took in the periods and just before them. */
export function durationsMinutes(db: Database, periods: TimeRange[]): Promise<DurationsMinute[]> {
  const withBaselines = periods.map((period) => rolledUpDuring({ ...period, fromMs: baselineOf(period).fromMs }));
  return db.query(sql`
    SELECT toInt64(time) * 1000 AS timeMs, service, if(side = 'client', toString(target), '') AS peer,
      sumMap([intDiv(bucket, ${COARSE_WIDTH}) * ${COARSE_WIDTH} + ${COARSE_WIDTH / 2}], [seen]) AS durations
    FROM rollups
    WHERE grain = 'minute' AND ${anyOf(withBaselines)} AND bucket != ${UNTIMED_BUCKET} AND (side = 'server' OR target != '')
    GROUP BY timeMs, service, peer`);
}

const firstSeconds = ({ fromMs, toMs }: TimeRange, seconds: number): number[] =>
  Array.from({ length: (toMs - fromMs) / 1000 }, (_, i) => fromMs / 1000 + i).filter(
    (one) => one % WHOLE_MINUTE_S < seconds,
  );

/**
 * The requests of each instance of these services, and the calls that these callers made to each address. They are
 * counted in the first `seconds` of each minute, and scaled up.
 */
export function instanceMinutes(
  db: Database,
  periods: TimeRange[],
  { services, callers }: { services: string[]; callers: string[] },
  seconds: number,
): Promise<InstanceMinute[]> {
  const counted =
    seconds < WHOLE_MINUTE_S
      ? duringSeconds(periods.flatMap((period) => firstSeconds(period, seconds)))
      : duringAny(periods);
  const sides = SIDES.map((side) => {
    const isServer = side === 'server';
    return sql`
      SELECT intDiv(start_us, 60000000) * 60000 AS timeMs, toString(service) AS name,
        ${raw(isServer ? "'' AS called, toString(instance)" : 'toString(peer) AS called, toString(address)')} AS place,
        count() * ${WHOLE_MINUTE_S} / ${seconds} AS requests
      FROM spans WHERE ${counted}
        AND ${isServer ? sql`served AND service IN ${services}` : sql`kind = 'client' AND peer != '' AND service IN ${callers}`}
      GROUP BY timeMs, name, called, place`;
  });
  return db.query(sql`
    SELECT timeMs, name AS service, called AS peer, place AS instance, requests FROM (${join(sides, ' UNION ALL ')})`);
}
