import { percentile, timedCount, type Histogram } from '@/lib/rollups/histogram';
import { HOUR_MS, minuteOf } from '@/lib/time-range';
import type { SpanLabel, UsualDuration } from '@/lib/waterfall/waterfall';
import type { Database } from '../../engine/database';
import { sql } from '../../engine/sql';
import { counts, HISTOGRAM, histogramIf } from '../../fragments/counts';
import type { Side } from '../../fragments/rollups';
import { isBusy } from './busy';

const FEWEST_TO_BE_USUAL = 5;

/** By index of label: what that route, or that call to a peer, took when it went well in the day before a moment. */
export async function usualDurations(
  db: Database,
  labels: readonly SpanLabel[],
  beforeMs: number,
): Promise<Record<number, UsualDuration>> {
  const hourMs = Math.floor(beforeMs / HOUR_MS) * HOUR_MS;
  const range = { fromMs: Math.max(0, hourMs - 24 * HOUR_MS), toMs: Math.max(1, beforeMs) };
  // The part of a minute is read from spans. Where they are many, the whole minutes say as much.
  if (await isBusy(db, range)) range.toMs = minuteOf(range.toMs);
  const services = [...new Set(labels.map(({ service }) => service))];
  const usual = new Map<string, UsualDuration>();
  const keyOf = (side: Side, service: string, name: string) => `${side}\0${service}\0${name}`;

  async function read(side: Side) {
    const rows = await db.query<{ service: string; name: string; earlier: Histogram; whole: Histogram }>(sql`
      SELECT service, concat(route, peer) AS name, ${HISTOGRAM} AS whole,
        ${histogramIf(sql`time_ms < ${hourMs - HOUR_MS}`)} AS earlier
      FROM ${counts(range, { side, services, bySubtraction: true })} WHERE outcome = 'ok' GROUP BY service, name`);
    for (const { service, name, earlier, whole } of rows) {
      // The last hours may hold the incident itself, so they count only when there is nothing else.
      const histogram = timedCount(earlier) >= FEWEST_TO_BE_USUAL ? earlier : whole;
      if (timedCount(histogram) < FEWEST_TO_BE_USUAL) continue;
      usual.set(keyOf(side, service, name), {
        p50Ms: percentile(histogram, 0.5)!,
        p99Ms: percentile(histogram, 0.99)!,
      });
    }
  }
  await Promise.all([read('server'), read('client')]);

  return Object.fromEntries(
    labels.flatMap(({ kind, service, route, peer }, label) => {
      const found =
        kind === 'client'
          ? peer && usual.get(keyOf('client', service, peer))
          : usual.get(keyOf('server', service, route));
      return found ? [[label, found]] : [];
    }),
  );
}
