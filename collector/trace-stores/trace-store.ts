import { networkErrorCode } from '@/lib/network-error';
import type { TraceStoreType } from '@/lib/sources/trace-store';
import type { Span } from '@/lib/telemetry/span';
import type { TimeRange } from '@/lib/time-range';

/** One entry of `sources.traceStores`. */
export interface TraceStoreConfig {
  name: string;
  type: TraceStoreType;
  url: string;
  token?: string;
  username?: string;
  password?: string;
  tenant?: string;
  table?: string;
  traceUrl?: string;
  requestsPerSecond: number;
  baselinePerMinute: number;
  timeout: number;
}

export interface TraceQuery {
  traceIds: string[];
  /** When the requests ran, if that is known. */
  range?: TimeRange;
  /** Call it before each request to the store. It waits for the rate limit, and gives the signal that ends the request. */
  takeTurn(): Promise<AbortSignal>;
  /** For spans that are left out of an answer that is otherwise good. */
  warn(message: string): void;
}

/** Somewhere else that keeps traces. It is only ever read. */
export interface TraceStore {
  /** How many ids one call of `fetch` takes. */
  idsPerFetch: number;
  /** The spans of those of the traces that it has. Throws if the store fails. */
  fetch(query: TraceQuery): Promise<Span[]>;
  close?(): Promise<void>;
}

/** Its message is shown on a page, so it holds no address, secret or free text from the store. */
export class TraceStoreError extends Error {
  constructor(
    message: string,
    readonly retryAfterMs = 0,
  ) {
    super(message);
  }
}

export function traceStoreErrorOf(error: unknown): TraceStoreError {
  if (error instanceof TraceStoreError) return error;
  if ((error as Error).name === 'TimeoutError') return new TraceStoreError('It did not answer in time.');
  const reason = networkErrorCode(error);
  return new TraceStoreError(`It could not be reached${reason && ` (${reason})`}.`);
}
