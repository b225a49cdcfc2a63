import type { Database } from '@/db/engine/database';
import { raw, sql } from '@/db/engine/sql';
import { duringAny } from '@/db/fragments/sampling';
import { spanVerdicts } from '@/db/fragments/signed-rows';
import { spansWithVerdicts } from '@/db/fragments/spans-with-verdicts';
import { subjectFilter } from '@/db/fragments/subject';
import { mostTroubledFirst, scaledTo, withFailures, type PlaceFailures } from '@/lib/latency/instance-figures';
import type { InstanceFigures, Subject } from '@/lib/latency/load';
import type { TimeRange } from '@/lib/time-range';
import { counts } from '@/db/fragments/counts';
import { allSpansKeptSinceMs } from '@/db/schema/retention';
import { requestWindows } from '../compare/request-windows';
import { isBusy } from '../traffic/busy';

/** Of the subject's own. In a busy range, all the other spans of the same seconds are read with them. */
const MOST_SPANS = { usually: 300_000, ifBusy: 10_000 };
const MOST_ROWS = 1000;

type Place = 'instance' | 'address';
type Row<Figures> = Omit<Figures, 'name'> & { by: Place; place: string };

/** Both ways of grouping come from one statement, which a page then runs once. */
const placesOf = (subject: Subject, version = 'toString(version)') =>
  raw(`ARRAY JOIN [('instance', toString(instance), ${version})
    ${'paths' in subject ? ", ('address', toString(address), toString(peer))" : ''}] AS grouping`);

function failuresByPlace(db: Database, range: TimeRange, subject: Subject): Promise<Row<PlaceFailures>[]> {
  const { filter, where } = subjectFilter(subject);
  const columns = raw('service, route, peer, trace_id, span_id, instance, address, outcome, weight, placed');
  return db.query(sql`
    SELECT service, grouping.1 AS by, grouping.2 AS place, grouping.3 AS detail,
      round(sumIf(weight, outcome = 'timeout')) AS timeouts, round(sumIf(weight, outcome = 'error')) AS errors
    FROM ${spanVerdicts(range, filter, columns)} ${placesOf(subject, "''")}
    WHERE ${where} AND placed AND outcome IN ('timeout', 'error') GROUP BY service, by, place, detail`);
}

async function requestsOf(db: Database, range: TimeRange, subject: Subject): Promise<number> {
  const { filter, where } = subjectFilter(subject);
  const [row] = await db.query<{ requests: number }>(sql`
    SELECT sum(weight_milli) / 1000 AS requests FROM ${counts(range, { ...filter, bySubtraction: true })} WHERE ${where}`);
  return row!.requests;
}

/**
 * The subject's spans by the instance that recorded them, or by the address that they called. Worst first.
 * With many spans, requests and percentiles are from a sample. Failures are still all counted, from their span verdicts.
 */
export async function instanceFigures(
  db: Database,
  range: TimeRange,
  subject: Subject,
  by: Place,
): Promise<InstanceFigures[]> {
  const { filter, where } = subjectFilter(subject);
  // Rollups and span verdicts outlive spans, so they can stand beside a sample only while none has expired.
  const isKept = range.fromMs > (await allSpansKeptSinceMs(db));
  const most = isKept && (await isBusy(db, range)) ? MOST_SPANS.ifBusy : MOST_SPANS.usually;
  const { windows, scale } = await requestWindows(db, range, filter, most);
  const isSample = isKept && scale > 1;
  const total = (condition: string) => sql`round(sumIf(weight, ${raw(condition)}) * ${scale})`;
  const failed = (outcome: string) => total(`outcome = '${outcome}'${isSample ? ' AND NOT placed' : ''}`);
  const percentile = (share: string) =>
    sql`quantileExactWeightedIfOrNull(${raw(share)})(duration_us, toUInt64(round(weight * 100)), NOT untimed) / 1000`;
  const spans = spansWithVerdicts(range, { ...filter, where: sql`${where} AND ${duringAny(windows)}` });
  const [rows, failures, requests] = await Promise.all([
    db.query<Row<InstanceFigures>>(sql`
      SELECT service, grouping.1 AS by, grouping.2 AS place, grouping.3 AS detail,
        ${total('true')} AS requests, ${failed('timeout')} AS timeouts, ${failed('error')} AS errors,
        toBool(requests != count()) AS estimated, ${percentile('0.5')} AS p50Ms, ${percentile('0.99')} AS p99Ms
      FROM ${spans} ${placesOf(subject)}
      GROUP BY service, by, place, detail ORDER BY timeouts DESC, errors DESC, p99Ms DESC, place LIMIT ${MOST_ROWS} BY by`),
    isSample ? failuresByPlace(db, range, subject) : [],
    isSample ? requestsOf(db, range, subject) : null,
  ]);
  const wanted = <Figures>(all: Row<Figures>[]) =>
    all.filter((row) => row.by === by).map(({ by: _by, place, ...row }) => ({ ...row, name: place }));
  const sampled = requests === null ? wanted(rows) : scaledTo(requests, wanted(rows));
  return withFailures(sampled, wanted(failures)).sort(mostTroubledFirst).slice(0, MOST_ROWS);
}
