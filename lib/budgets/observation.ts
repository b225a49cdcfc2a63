import { uniqueBy } from '../collections';
import { hopKey } from './hop-name';

export interface Example {
  traceId: string;
  spanId: string;
}

export const MOST_EXAMPLES = 3;

/** What a limit covers: one try, all tries together, or only getting a connection. */
export type LimitScope = 'attempt' | 'total' | 'connect';

/** Where a callee's calls lie among the other calls that serve the same request. */
export interface CallOrder {
  /** Callees that were called before it, and at the same time as it. */
  after: string[];
  beside: string[];
  /** How many times it was called in a row, not counting retries. */
  repeats: number;
  /** The caller's own work just before the call, and after its last call. */
  gapMs: number;
  tailMs: number;
  /** The request succeeded without waiting for it. */
  background: boolean;
}

/** One fact about one call in a sampled trace. It is stored as JSON, so its field names must not change. */
export interface CallObservation extends Example {
  /**
   * - `call`: it was made, and took `ms`.
   * - `cut`: its caller's timer ended it after `ms`.
   * - `declared`: an attribute or a timeout event gave its limit as `ms`.
   * - `inherited`: its limit was what remained of a deadline from further out.
   * - `unsafe-retry`: it is not idempotent, and was repeated after it had been sent.
   * - `safe-retry`: it is not idempotent, and was repeated because it could not be sent.
   */
  kind: 'call' | 'cut' | 'declared' | 'inherited' | 'unsafe-retry' | 'safe-retry';
  ms: number;
  scope: LimitScope;
  timeMs: number;
  /** The route of the outermost request. */
  route: string;
  /** Services from the entry to the callee; the last two are the hop. */
  path: string[];
  peer: string;
  operation: string;
  instance: string;
  environment: string;
  /** The caller is a proxy, which retries on another server. */
  byGateway: boolean;
  /** When the call began, counted from the start of the outermost request. */
  offsetMs: number;
  // The rest may be absent from stored observations.
  /** It succeeded, and so did the whole request. */
  succeeded?: boolean;
  /** It is not idempotent. */
  write?: boolean;
  order?: CallOrder;
  /** Which gateway product the caller is. */
  product?: string;
}

export const hopKeyOfCall = ({ path }: Pick<CallObservation, 'path'>): string => hopKey(path.at(-2)!, path.at(-1)!);

/** Limits that differ by less than about 13% share a key. */
const KEYS_PER_LOG_UNIT = 8;

/** Observations with the same key say the same thing, so only a few of them need to be stored. */
export function observationKey(observation: CallObservation): string {
  const { kind, ms, scope, route, path, operation, instance, environment, succeeded } = observation;
  const isLimit = kind === 'cut' || kind === 'declared' || kind === 'inherited';
  const limit = isLimit ? [scope, instance, environment, Math.round(KEYS_PER_LOG_UNIT * Math.log(1 + ms))] : [];
  return JSON.stringify([kind, route, path, operation, ...limit, ...(succeeded ? ['succeeded'] : [])]);
}

export const exampleOf = ({ traceId, spanId }: Example): Example => ({ traceId, spanId });

/** The first few, each in a trace of its own. */
export const distinctExamples = (examples: Example[]): Example[] =>
  uniqueBy(examples, ({ traceId }) => traceId).slice(0, MOST_EXAMPLES);
