import type { Database } from '@/db/engine/database';
import {
  cleanRequests,
  exactCounterparts,
  failedRequests,
  requestsOnConnections,
  requestsWithLooseErrorLines,
  sameRequests,
} from '@/db/queries/sources/logged-requests';
import type { Offsets } from '@/db/queries/sources/log-offsets';
import { groupBy } from '@/lib/collections';
import { isErrorLogOnly, reconcile } from '@/lib/gateway/matching/reconcile';
import { errorLineIdOf } from '@/lib/gateway/matching/separate-logs';
import { decodedPath } from '@/lib/gateway/target';
import { gatewayNamed } from '../../formats/known-gateways';
import { endUs, type Span } from '@/lib/telemetry/span';
import { hasErrorLines, namesRequest, searchAreaOfAccessLines, searchAreaOfErrorLines } from './search-windows';

export interface Matched {
  /** Incoming spans that must not be written: they are stored already, or are part of `rebuilt`. */
  leftOut: Set<Span>;
  /** Stored spans, and what takes their place. */
  removed: Span[];
  rebuilt: Span[];
}

/** Leaves out the requests that no error line can be about, which in an access log are nearly all. */
function possibleMatches(incoming: Span[], stored: Span[]): Span[] {
  const withErrorLines = [...incoming, ...stored].filter(hasErrorLines);
  if (!withErrorLines.every(namesRequest)) return incoming;
  const paths = new Set(withErrorLines.map(({ path }) => decodedPath(path)));
  return incoming.filter(({ path }) => paths.has(decodedPath(path)));
}

function matchAgainst(stored: Span[], incoming: Span[]): Matched & { unmatched: Span[] } {
  const involved = possibleMatches(incoming, stored);
  const { removed, added } = reconcile(stored, involved, gatewayNamed);
  const removedIds = new Set(removed.map(({ spanId }) => spanId));
  const leftOut = new Set(involved);
  const rebuilt = added.filter((span) => removedIds.has(span.spanId) || !leftOut.delete(span));
  // An error line that is stored alone and comes again is still looking for its request.
  const unmatched = [...added, ...involved.filter(({ spanId }) => !removedIds.has(spanId))].filter(isErrorLogOnly);
  const placed = new Set(
    [...stored, ...added]
      .filter((span) => hasErrorLines(span) && !isErrorLogOnly(span))
      .flatMap(({ events }) => events.map(errorLineIdOf)),
  );
  return {
    leftOut,
    removed,
    rebuilt,
    unmatched: unmatched.filter(({ events }) => !placed.has(errorLineIdOf(events[0]!))),
  };
}

/** Beyond one for each new line: enough for a stalled answer, or a request with more attempts, among its look-alikes. */
const SPARE_REQUESTS = 32;

/** How many stored requests of one second these lines can need. In an outage it is hundreds. */
function neededPerSecond(servers: Span[]): number {
  const bySecond = groupBy(servers, (span) => Math.floor(endUs(span) / 1e6));
  return SPARE_REQUESTS + [...bySecond.values()].reduce((most, { length }) => Math.max(most, length), 0);
}

const hasFailed = ({ httpStatus }: Span): boolean => httpStatus >= 499;

/** The statuses that the access lines of these error lines are likely to have. */
const impliedStatuses = (requests: Span[]): number[] => [
  ...new Set(requests.flatMap(({ events }) => events.map(({ attributes }) => Number(attributes['gateway.status'])))),
];

/**
 * Matches spans from gateway logs with each other and with the stored ones. Null if there is nothing to match.
 * `known`: the offsets from UTC of the stored lines.
 *
 * In an outage, the minute around a small batch holds many thousands of requests. So it first reads only about as many
 * as the batch has lines, and widens the search for the lines that remain.
 */
export async function matchStored(db: Database, known: Offsets, incoming: Span[]): Promise<Matched | null> {
  const servers = incoming.filter(({ kind }) => kind === 'server');
  const withErrorLines = servers.filter(hasErrorLines);
  if (withErrorLines.length === 0 && known.error.length === 0) return null;
  const enriched = withErrorLines.filter((span) => !isErrorLogOnly(span));
  const accessLines = known.error.length > 0 ? servers.filter((span) => !hasErrorLines(span)) : [];
  const errorLines = known.access.length > 0 ? withErrorLines.filter(isErrorLogOnly) : [];
  const aroundErrorLines = (spans: Span[]) => searchAreaOfAccessLines(spans, known.access);
  const aroundRequests = (spans: Span[]) => searchAreaOfErrorLines(spans, known.error);

  const found: Span[][] = [];
  if (known.error.length > 0 && withErrorLines.length > 0) {
    const area = searchAreaOfErrorLines(withErrorLines, [...known.error, ...known.access]);
    found.push(await requestsOnConnections(db, area));
  }
  if (known.access.length > 0 && (enriched.length > 0 || accessLines.some(hasFailed))) {
    found.push(await sameRequests(db, enriched, accessLines.filter(hasFailed)));
  }
  if (errorLines.length > 0 && errorLines.every(namesRequest)) {
    const [area, statuses] = [aroundErrorLines(errorLines), impliedStatuses(errorLines)];
    found.push(await exactCounterparts(db, { from: 'access', area, statuses, most: neededPerSecond(errorLines) }));
  }
  // A request that succeeded may have an error line too, but nothing shows whether it has.
  const areAllFailed = accessLines.every(hasFailed);
  if (accessLines.length > 0 && areAllFailed) {
    const [area, statuses] = [aroundRequests(accessLines), [...new Set(accessLines.map((span) => span.httpStatus))]];
    found.push(await exactCounterparts(db, { from: 'error', area, statuses, most: neededPerSecond(accessLines) }));
  } else if (accessLines.length > 0) {
    found.push(await requestsWithLooseErrorLines(db, aroundRequests(accessLines)));
  }

  const hasWork = () => withErrorLines.length > 0 || found.some(({ length }) => length > 0);
  let matched = hasWork() ? matchAgainst(found.flat(), incoming) : null;
  function widen(...more: Span[][]): void {
    found.push(...more);
    if (more.some(({ length }) => length > 0)) matched = matchAgainst(found.flat(), incoming);
  }

  const unexplained = areAllFailed ? accessLines.filter((span) => !matched?.leftOut.has(span)) : [];
  if (unexplained.length > 0) widen(await requestsWithLooseErrorLines(db, aroundRequests(unexplained)));
  if (!matched?.unmatched.length || known.access.length === 0) return matched;

  const area = aroundErrorLines(matched.unmatched);
  const failed = await failedRequests(db, area, { explained: false });
  // A body that broke off, or a try that a later one made up for, leaves no mark on the access line.
  widen(failed, await cleanRequests(db, area, neededPerSecond(matched.unmatched)));

  // An earlier line may have taken the request of a line that is left over, while its own is still free.
  const statuses = impliedStatuses(matched.unmatched);
  const taken = new Set(matched.removed.map(({ spanId }) => spanId));
  const isFree = (span: Span) =>
    span.kind === 'server' && !taken.has(span.spanId) && statuses.includes(span.httpStatus);
  if (failed.some(isFree)) widen(await failedRequests(db, aroundErrorLines(matched.unmatched), { explained: true }));
  return matched;
}
