import type { ErrorLineArea, SearchArea } from '@/db/queries/sources/logged-requests';
import type { Product } from '@/lib/gateway/product';
import { decodedPath } from '@/lib/gateway/target';
import { textOf } from '@/lib/telemetry/attributes';
import { endUs, type Attributes, type Span } from '@/lib/telemetry/span';
import type { TimeRange } from '@/lib/time-range';
import { gatewayNamed, GATEWAYS } from '../../formats/known-gateways';

// As far as `matchErrorLines` looks, and a second more.
const ROUNDING_MS = 3000;
/** From the error line of a failed try to the end of its request: as a rule, and at most. */
const NEXT_TRY_MS = 7000;
const LATER_TRIES_MS = 66_000;
/** From the start of a request, which is what Apache logs, to its error line. */
const APACHE_TIMEOUT_MS = 311_000;

export const offsetOf = ({ attributes }: { attributes: Attributes }): number =>
  Number(attributes['gateway.utc_offset_min'] ?? 0);

/** The only events of a span from a log are its error lines. */
export const hasErrorLines = (span: Span): boolean => span.events.length > 0;

/** Apache's error lines rarely name the request. */
const isMatchedByTime = ({ errorLog }: Product): boolean => errorLog?.namesRequest === 'rarely';

export const namesRequest = (span: Span): boolean =>
  span.path !== '' &&
  span.events.every(({ attributes }) => !isMatchedByTime(gatewayNamed(String(attributes['gateway.product']))));

/** A window, and the same wall-clock times on each of the other log's clocks. */
function inEveryZone(fromMs: number, toMs: number, offset: number, others: number[]): TimeRange[] {
  const shifts = [0, ...others.filter((other) => other !== offset).map((other) => (offset - other) * 60_000)];
  return shifts.map((shift) => ({ fromMs: Math.floor(fromMs + shift), toMs: Math.ceil(toMs + shift) }));
}

/** A longer list costs more to send than it saves. */
const MAX_PATHS = 1000;

const pathsOf = (spans: Span[]): string[] => [...new Set(spans.map(({ path }) => decodedPath(path)))];
const clientsOf = (spans: Span[]): string[] => [
  '',
  ...new Set(spans.map(({ attributes }) => textOf(attributes['client.address']))),
];

/** The whole second that holds a time. */
function secondAround(timeMs: number, offset: number, others: number[]): TimeRange[] {
  const fromMs = Math.floor(timeMs / 1000) * 1000;
  return inEveryZone(fromMs, fromMs + 999, offset, others);
}

/** The paths of the stored requests that these may be joined with. Undefined if they cannot be narrowed down. */
export function pathsToSearch(servers: Span[]): string[] | undefined {
  const paths = new Set<string>();
  for (const span of servers)
    if (paths.add(decodedPath(span.path)).size > MAX_PATHS || !namesRequest(span)) return undefined;
  return [...paths];
}

/** Where the error lines of these requests may be stored. */
export function searchAreaOfErrorLines(servers: Span[], errorOffsets: number[]): ErrorLineArea {
  const around = (beforeMs: (span: Span) => number, afterMs: (span: Span) => number) =>
    servers.flatMap((span) =>
      inEveryZone(
        span.startUs / 1000 - beforeMs(span),
        endUs(span) / 1000 + afterMs(span),
        offsetOf(span),
        errorOffsets,
      ),
    );
  const connections = servers.flatMap(({ events }) => events.map(({ attributes }) => attributes['gateway.connection']));
  return {
    likeliest: servers.flatMap((span) => secondAround(endUs(span) / 1000, offsetOf(span), errorOffsets)),
    // A client that left may have waited long for the next attempt, and an untimed line does not show that.
    near: around(
      (span) => (span.untimed && span.httpStatus === 499 ? LATER_TRIES_MS : NEXT_TRY_MS),
      () => ROUNDING_MS,
    ),
    windows: around(
      (span) => (span.untimed || span.attempts < 0 ? LATER_TRIES_MS : ROUNDING_MS),
      (span) => (span.untimed ? APACHE_TIMEOUT_MS : ROUNDING_MS),
    ),
    connections: [...new Set(connections.map(textOf))],
    productsMatchedByTime: GATEWAYS.filter(isMatchedByTime).map(({ name }) => name),
    paths: pathsToSearch(servers),
    clients: clientsOf(servers),
  };
}

/** Where the access lines of these requests' error lines may be stored. */
export function searchAreaOfAccessLines(requests: Span[], offsets: number[]): SearchArea {
  // In an outage, thousands of lines share a time.
  const moments = new Map<string, { timeMs: number; offset: number; isNamed: boolean }>();
  for (const span of requests) {
    const isNamed = namesRequest(span);
    for (const errorLine of span.events) {
      const [timeMs, offset] = [errorLine.timeUs / 1000, offsetOf(errorLine)];
      moments.set(`${timeMs} ${offset} ${isNamed}`, { timeMs, offset, isNamed });
    }
  }
  const windows = [...moments.values()].flatMap(({ timeMs, offset, isNamed }) =>
    inEveryZone(timeMs - (isNamed ? ROUNDING_MS : APACHE_TIMEOUT_MS), timeMs + LATER_TRIES_MS, offset, offsets),
  );
  const likeliest = [...moments.values()].flatMap(({ timeMs, offset }) => secondAround(timeMs, offset, offsets));
  if (!requests.every(namesRequest)) return { windows, likeliest };
  return {
    windows,
    likeliest,
    paths: pathsOf(requests),
    clients: clientsOf(requests),
  };
}
