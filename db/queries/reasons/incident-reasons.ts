import { LRUCache } from 'lru-cache';
import type { Database } from '@/db/engine/database';
import { sql } from '@/db/engine/sql';
import { during } from '@/db/fragments/time';
import { compoundKey } from '@/lib/collections';
import type { Incident } from '@/lib/incidents/incident';
import { explainIncident, unknownReason, type IncidentExplanation } from '@/lib/reasons/explain-incident';
import { faultOf, periodsOf } from '@/lib/reasons/incident/input';
import type { TimeRange } from '@/lib/time-range';
import { reasonInput } from './reason-input';

/** Each reason takes about ten queries, so a long list has them only for its largest incidents. */
const MOST_EXPLAINED = 25;
/** While data is still arriving, a reason is reused for this long, unless the data has grown by more than this. */
const REUSE = { forMs: 15_000, growth: 1.05 };
/** Among this many spans a reason takes seconds of CPU, and its samples are full. So it is reused however they grow. */
const REUSE_IF_LARGE = { spans: 500_000, forMs: 60_000 };

interface Remembered {
  sizes: number[];
  atMs: number;
  explanation: Promise<IncidentExplanation>;
}

const cache = new LRUCache<string, Remembered>({ max: 200 });

async function storedSizes(db: Database, range: TimeRange): Promise<[spans: number, samples: number]> {
  // In whole seconds, most of the count comes from the primary key.
  const [from, to] = [Math.floor(range.fromMs / 1000), Math.ceil(range.toMs / 1000)];
  const [spans, samples] = await Promise.all([
    db.query<{ size: number }>(
      sql`SELECT count() AS size FROM spans WHERE intDiv(start_us, 1000000) BETWEEN ${from} AND ${to - 1}`,
    ),
    db.query<{ size: number }>(sql`SELECT count() AS size FROM runtime_samples WHERE ${during(range, 'time_us')}`),
  ]);
  return [spans[0]!.size, samples[0]!.size];
}

function isStillGood({ sizes, atMs }: Remembered, now: number[]): boolean {
  const ageMs = Date.now() - atMs;
  if (sizes[0]! >= REUSE_IF_LARGE.spans && ageMs < REUSE_IF_LARGE.forMs) return true;
  const growth = ageMs < REUSE.forMs ? REUSE.growth : 1;
  return sizes.every((size, i) => now[i]! >= size && now[i]! <= growth * size);
}

/** Why an incident's culprit was slow, with the chart that shows it. */
export async function incidentExplanation(db: Database, incident: Incident): Promise<IncidentExplanation> {
  const fault = faultOf(incident);
  const stored = await storedSizes(db, periodsOf(fault.range).whole);
  if (!stored[0]) return { reason: unknownReason('The spans of this incident have expired.'), chart: null };

  const key = compoundKey(incident.startMs, incident.service, ...incident.instances);
  const sizes = [...stored, incident.timeouts, incident.tracedTimeouts];
  const remembered = cache.get(key);
  if (remembered && isStillGood(remembered, sizes)) return remembered.explanation;

  const entries = [...new Set(incident.routes.map(({ service }) => service))];
  const explanation = reasonInput(db, fault, entries).then((input) => explainIncident(fault, input));
  cache.set(key, { sizes, atMs: Date.now(), explanation });
  explanation.catch(() => cache.delete(key));
  return explanation;
}

/** The same incidents, the largest `most` of them with their reasons. */
export async function withReasons(
  db: Database,
  incidents: readonly Incident[],
  most = MOST_EXPLAINED,
): Promise<Incident[]> {
  const explained = new Map<Incident, Incident>();
  for (const incident of incidents.toSorted((a, b) => b.timeouts - a.timeouts).slice(0, most)) {
    explained.set(incident, { ...incident, reason: (await incidentExplanation(db, incident)).reason });
  }
  return incidents.map((incident) => explained.get(incident) ?? incident);
}
