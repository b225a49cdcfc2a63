import { LRUCache } from 'lru-cache';
import { once, originOf } from '@/db/asking-once';
import type { Database } from '@/db/engine/database';
import { sql } from '@/db/engine/sql';
import { during } from '@/db/fragments/time';
import type { Attribution } from '@/lib/incidents/attribution/attribute';
import type { TimeRange } from '@/lib/time-range';
import { seenOf } from '@/lib/incidents/input';

/** As long as pages take to refresh. */
const SHARED_FOR_MS = 10_000;
/** A pass that is too old to share still says that the next one will be costly. */
const KEPT_FOR_MS = 60_000;
const MOST_PASSES = 12;
/**
 * With this many timeouts a pass is so costly that it is shared even while data arrives. Counts are always read afresh,
 * but the newest requests may keep their own culprit for that long.
 */
const COSTLY_TIMEOUTS = 5000;

interface Pass {
  nowMs: number;
  /** Of the data before the pass began. Null if the pass is shared whatever has arrived since. */
  fingerprint: string | null;
  result: Promise<Attribution>;
}

const passesOf = new WeakMap<Database, LRUCache<string, Pass>>();

/** Changes when a span or a link is stored, or a verdict in the range changes. */
async function fingerprintOf(db: Database, range: TimeRange): Promise<string> {
  const rows = await db.query<{ part: string }>(sql`
    SELECT concat('spans ', toString(count())) AS part FROM spans
    UNION ALL SELECT concat('links ', toString(count())) FROM service_links
    UNION ALL SELECT concat('verdicts ', toString(sum(sign * toInt64(cityHash64(span_id, outcome, culprit_span_id, culprit_service, culprit_cause) % 1000000007))))
      FROM judgements WHERE side = 'server' AND ${during(range)}`);
  return rows
    .map(({ part }) => part)
    .sort()
    .join();
}

/** Runs passes of the incident stage over `context`, or joins the one that another reader has just asked for. */
export function passSharer(db: Database, context: TimeRange, nowMs: number) {
  const passes = passesOf.get(originOf(db)) ?? new LRUCache<string, Pass>({ max: MOST_PASSES });
  passesOf.set(originOf(db), passes);
  let asked: Promise<string> | undefined;
  const fingerprint = () => (asked ??= fingerprintOf(db, context));

  async function share(key: string, work: () => Promise<Attribution>): Promise<Attribution> {
    const wasCostly = passes.get(key)?.fingerprint === null;
    const current = wasCostly ? null : await fingerprint();
    const known = passes.get(key);
    const isRecent = known && Math.abs(nowMs - known.nowMs) < SHARED_FOR_MS;
    if (isRecent && (known.fingerprint === null || known.fingerprint === current)) return known.result;

    const pass: Pass = { nowMs, fingerprint: current, result: work() };
    passes.set(key, pass, { ttl: KEPT_FOR_MS });
    try {
      const result = await pass.result;
      if (seenOf(result.input.timeouts) >= COSTLY_TIMEOUTS) pass.fingerprint = null;
      else if (wasCostly) passes.delete(key);
      return result;
    } catch (error) {
      passes.delete(key);
      throw error;
    }
  }
  return <Result extends Attribution>(key: unknown[], work: () => Promise<Result>) =>
    once(db, key, () => share(JSON.stringify(key), work)) as Promise<Result>;
}
