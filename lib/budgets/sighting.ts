export interface Example {
  traceId: string;
  spanId: string;
}

/** What a limit covers: one try, all tries together, or only getting a connection. */
export type LimitScope = 'attempt' | 'total' | 'connect';

/** One thing that one call in a sampled trace showed. */
export interface Sighting extends Example {
  /**
   * - `call`: it was made, and took `ms`.
   * - `cut`: its caller's timer ended it after `ms`.
   * - `declared`: an attribute or a timeout event gave its limit as `ms`.
   * - `inherited`: its limit was what remained of a deadline from further out.
   */
  kind: 'call' | 'cut' | 'declared' | 'inherited';
  ms: number;
  scope: LimitScope;
  timeMs: number;
  /** Of the outermost request. */
  route: string;
  /** Services from the entry to the callee; the last two are the hop. */
  path: string[];
  peer: string;
  operation: string;
  instance: string;
  environment: string;
  /** The caller is a proxy, which retries on another server. */
  byGateway: boolean;
  /** From the start of the outermost request. */
  offsetMs: number;
}

export const hopKey = (caller: string, callee: string): string => JSON.stringify([caller, callee]);

export const hopKeyOf = ({ path }: Pick<Sighting, 'path'>): string => hopKey(path.at(-2)!, path.at(-1)!);

/** Sightings with one key tell the same story, so a few of them are enough. */
export function storyOf({ kind, ms, scope, route, path, operation, instance, environment }: Sighting): string {
  const limit = kind === 'call' ? [] : [scope, instance, environment, Math.round(8 * Math.log(1 + ms))];
  return JSON.stringify([kind, route, path, operation, ...limit]);
}

export const exampleOf = ({ traceId, spanId }: Example): Example => ({ traceId, spanId });
