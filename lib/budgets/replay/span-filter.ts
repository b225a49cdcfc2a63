import { compoundKey } from '@/lib/collections';
import type { Span } from '@/lib/telemetry/span';
import type { Budgets, Hop } from '../budgets';
import { keyOfHop, sameHop } from '../hop-name';
import { hopsAround, type HopChange } from './changes';

/** These bound the lists that a query binds. A hop with more peers is found by its caller alone. */
export const MOST_HOPS = 100;
const MOST_PEERS = 8;
/** Longer than any call. */
const NEVER_US = 1e15;

/** The changed hops, and then the hops around them, whose calls take longer or less long as a result. */
export function hopsToReplay(
  changes: HopChange[],
  budgets: Pick<Budgets, 'chains' | 'hops'>,
  shown: Hop[] = budgets.hops,
): Hop[] {
  const byKey = new Map(shown.map((hop) => [keyOfHop(hop), hop]));
  const keys = new Set([...changes.map(keyOfHop), ...hopsAround(changes, budgets)]);
  return [...keys].flatMap((key) => byKey.get(key) ?? []);
}

/** Which spans may be calls of the replayed hops, each with the duration above which a new timeout would cut it off. */
export interface SpanFilter {
  /** By the `compoundKey` of caller and peer. */
  byPeer: Map<string, number>;
  byCaller: Map<string, number>;
}

export function spanFilter(hops: Hop[], changes: HopChange[]): SpanFilter {
  const filter: SpanFilter = { byPeer: new Map(), byCaller: new Map() };
  const lower = (limits: Map<string, number>, key: string, us: number) =>
    limits.set(key, Math.min(us, limits.get(key) ?? us));
  for (const hop of hops) {
    const own = changes.filter((change) => sameHop(change, hop));
    const limitUs = Math.floor(Math.min(NEVER_US, ...own.map(({ timeoutMs = Infinity }) => timeoutMs * 1000)));
    // A span may name no peer, and be known only by the server span under it.
    if (hop.peers.length <= MOST_PEERS)
      for (const peer of ['', ...hop.peers]) lower(filter.byPeer, compoundKey(hop.caller, peer), limitUs);
    else lower(filter.byCaller, hop.caller, limitUs);
  }
  for (const [key, limitUs] of filter.byPeer)
    lower(filter.byPeer, key, filter.byCaller.get(key.split('\n')[0]!) ?? limitUs);
  return filter;
}

/**
 * `affected`: a new setting may change what becomes of it. `plain`: it succeeded in time, and only needs to be counted.
 * db/queries/budgets/replay.ts has the same rule in SQL.
 */
export function classifySpan(span: Span, { byPeer, byCaller }: SpanFilter): 'affected' | 'plain' | null {
  const { kind, origin, service, peer, failure, untimed, durationUs } = span;
  const limitUs = byPeer.get(compoundKey(service, peer)) ?? byCaller.get(service);
  const mayBeCall = kind === 'client' || origin === 'proxy' || (kind !== 'server' && peer !== '');
  if (limitUs === undefined || !mayBeCall) return null;
  return failure !== 'none' || untimed || durationUs > limitUs ? 'affected' : 'plain';
}
