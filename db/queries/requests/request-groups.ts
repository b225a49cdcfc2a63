import { sumBy } from '@/lib/collections';
import type { RequestGroup } from '@/lib/requests/breakdown';
import type { RequestFilter } from '@/lib/requests/request-filter';
import type { TimeRange } from '@/lib/time-range';
import type { Database } from '../../engine/database';
import { sql, type Sql } from '../../engine/sql';
import { attributedVerdicts } from '../../fragments/attributed-verdicts';
import { counts } from '../../fragments/counts';
import { spansWithVerdicts, type VerdictFilter } from '../../fragments/spans-with-verdicts';
import { allSpansKeptSinceMs } from '../../schema/retention';
import { isBusy } from '../traffic/busy';
import { requestSearch } from './request-search';

const grouped = (requests: Sql): Sql => sql`
  SELECT outcome, culprit_service AS culprit, culprit_caller AS caller, renamed_peer AS peer,
    countIf(inferred) AS inferredCount, count() AS stored, sum(weight) AS weight
  FROM ${requests} GROUP BY outcome, culprit, caller, peer`;

/** Whether the filter asks for something that only a span itself says. */
export const needsSpans = (filter: RequestFilter): boolean =>
  !!(filter.status || filter.with || filter.attributes.length) ||
  filter.minMs !== undefined ||
  filter.maxMs !== undefined;

/** Span verdicts give the requests that have a culprit, and rollups the rest. */
async function fromRollups(db: Database, range: TimeRange, { route, peer }: RequestFilter, within: VerdictFilter) {
  const { side, services, doubled, rules } = within;
  const filter = { side, services, doubled, ...(peer ? { peer } : { route }) };
  const [totals, blamed] = await Promise.all([
    db.query<Pick<RequestGroup, 'outcome' | 'stored' | 'weight'>>(sql`
      SELECT outcome, sum(seen) AS stored, sum(weight_milli) / 1000 AS weight
      FROM (SELECT outcome, seen, weight_milli FROM ${counts(range, { ...filter, bySubtraction: true })}) GROUP BY outcome`),
    rules ? db.query<RequestGroup>(grouped(attributedVerdicts(range, filter, rules))) : [],
  ]);
  const rest = totals.map(({ outcome, stored, weight }): RequestGroup => {
    const known = blamed.filter((group) => group.outcome === outcome);
    return {
      ...{ outcome, culprit: '', caller: '', peer: '', inferredCount: 0 },
      stored: stored - sumBy(known, (group) => group.stored),
      weight: weight - sumBy(known, (group) => group.weight),
    };
  });
  return [...blamed, ...rest.filter(({ stored }) => stored > 0)];
}

/** Requests by outcome and culprit. The filter's own outcome and culprit are not applied. */
export async function requestGroups(db: Database, range: TimeRange, filter: RequestFilter): Promise<RequestGroup[]> {
  const { outcomes, culprit, caller, ...others } = filter;
  const within = (await requestSearch(db, range, others)).within(range);
  // Rollups outlive spans, and only what can be listed must be counted.
  if (!needsSpans(filter) && (await isBusy(db, range)) && range.fromMs > (await allSpansKeptSinceMs(db)))
    return fromRollups(db, range, filter, within);
  return db.query(grouped(spansWithVerdicts(range, within)));
}
