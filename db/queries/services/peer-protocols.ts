import type { Database } from '@/db/engine/database';
import { sql, type Sql } from '@/db/engine/sql';
import { during } from '@/db/fragments/time';
import { sumBy } from '@/lib/collections';
import type { CallPath } from '@/lib/latency/load';
import type { GraphInput } from '@/lib/service-map/graph';
import type { TimeRange } from '@/lib/time-range';

/** The first read meets all the busy peers. The second goes on only for those that it missed. */
const MOST_SPANS = { ofAnyPeer: 20_000, ofTheRest: 500_000 };

/** Which peers are databases or queues. Only spans say so. */
export async function peerProtocols(
  db: Database,
  range: TimeRange,
  calls: readonly CallPath[],
): Promise<GraphInput['protocols']> {
  const read = (where: Sql, most: number) =>
    db.query<{ peer: string; protocol: string; spans: number }>(sql`
      SELECT peer, protocol, count() AS spans
      FROM (SELECT peer, protocol FROM spans WHERE ${during(range)} AND ${where} LIMIT ${most}) GROUP BY peer, protocol`);
  const isStore = ({ protocol }: { protocol: string }) => protocol === 'db' || protocol === 'messaging';

  const first = await read(sql`peer != ''`, MOST_SPANS.ofAnyPeer);
  const seen = new Set(first.map(({ peer }) => peer));
  const missed = calls.map(({ peer }) => peer).filter((peer) => peer && !seen.has(peer));
  const isWhole = sumBy(first, ({ spans }) => spans) < MOST_SPANS.ofAnyPeer;
  const rest =
    isWhole || !missed.length
      ? []
      : await read(sql`protocol IN ('db', 'messaging') AND peer IN ${missed}`, MOST_SPANS.ofTheRest);
  return [...first, ...rest].filter(isStore);
}
