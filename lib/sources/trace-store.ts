import { countOf } from '../format';
import { traceIdOfRequestId } from '../telemetry/ids';
import type { Span } from '../telemetry/span';

export const TRACE_STORE_TYPES = ['jaeger', 'tempo', 'clickhouse'] as const;
export type TraceStoreType = (typeof TRACE_STORE_TYPES)[number];

/** The resource attribute that names the store a span was fetched from. */
export const FETCHED_FROM = 'hopwatch.trace_store';

/** Stands for the id in a store's `traceUrl`. */
export const TRACE_ID_PLACEHOLDER = '{traceId}';

/** Fetched traces are chosen for having failed, so they stand for no traffic: they add nothing to any count. */
export const FETCHED_WEIGHT = 0;

/** The second log line of one request in a mesh has no weight either. */
export const isFetched = ({ weight, origin }: Span): boolean => weight === FETCHED_WEIGHT && origin !== 'log';

/**
 * For a log line's server span. A line with no trace id was given one, made from its text or from its request id. No store
 * knows that id, unless the request id has 128 bits and the services use it as the trace id.
 */
export function hasRealTraceId({ traceId, spanId, requestId }: Span): boolean {
  if (traceId.endsWith(spanId)) return false;
  return (
    !requestId || traceIdOfRequestId(requestId) !== traceId || requestId.replaceAll('-', '').toLowerCase() === traceId
  );
}

/** What pages may know of a store. It holds no address or secret, apart from the link that people follow. */
export interface TraceStoreInfo {
  name: string;
  type: TraceStoreType;
  traceUrl: string | null;
}

/** What came of asking the stores for one trace. */
export interface TraceLookup {
  /** The stores that have it, each with its own page for the trace. */
  links: { store: string; url: string | null }[];
  /** The stores that could not say whether they have it, and why. */
  problems: string[];
}

/** The counts begin when the process with the jobs role starts. */
export interface TraceStoreActivity {
  updatedMs: number;
  /** Traces of failed requests that were asked for, and how many of them the store had. */
  asked: number;
  found: number;
  /** Healthy traces that were fetched as a baseline. */
  baseline: number;
  /** Failed requests that the rate limit has not yet allowed asking for. */
  waiting: number;
  /** Failed requests whose log line has no trace id. */
  withoutTraceId: number;
  lastFoundMs: number | null;
  /** Why the latest request to the store failed; else empty. */
  problem: string;
  /** The latest trace that could not be fetched whole, and why; else empty. */
  warning: string;
}

export type TraceStoreStatus = TraceStoreInfo & TraceStoreActivity;

export const NO_ACTIVITY: TraceStoreActivity = {
  updatedMs: 0,
  asked: 0,
  found: 0,
  baseline: 0,
  waiting: 0,
  withoutTraceId: 0,
  lastFoundMs: null,
  problem: '',
  warning: '',
};

/** Even if only one request in fifty is traced, this many should have found one. */
const ENOUGH_TO_FIND_ONE = 200;

/** What to check when a store answers, but no trace comes of it. Empty if all is well. */
export function traceStoreHint({ asked, found, baseline, withoutTraceId }: TraceStoreActivity): string {
  if (found + baseline > 0) return '';
  if (asked >= ENOUGH_TO_FIND_ONE)
    return `It has none of the ${countOf(asked, 'trace')} that were asked for. Check its URL and tenant, and that the gateway logs the trace id that the services use.`;
  if (withoutTraceId > asked)
    return `The log has no trace id for ${countOf(withoutTraceId, 'failed request')}, so their traces cannot be fetched. Add the trace id to the gateway's log format.`;
  return '';
}

export const noSuchTrace = (problems: string[]): string =>
  problems.length
    ? `Hopwatch does not have this trace, and a trace store could not be asked for it. ${problems.join(' ')}`
    : 'No trace has this id. It may not have arrived yet, or be past the retention.';
