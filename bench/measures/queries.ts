import assert from 'node:assert/strict';
import type { Database } from '@/db/engine/database';
import { sql } from '@/db/engine/sql';
import { openDatabase } from '@/db/open';
import { chartStep } from '@/lib/charts/buckets';
import { baselineQuestions } from '../baseline/questions';
import { hopwatchQuestions, type Questions, type Totals } from '../harness/questions';
import { check, ms, times } from '../harness/report';
import type { Run } from '../harness/run';
import { median, samplesMs } from '../harness/timing';
import { contentsOf, dataSets, lastHours, type Contents } from './data-set';
import { openBaseline, untilMerged } from './ingest';

const RUNS = 15;
/** Enough for each of the engine's connections to have run the statement. */
const WARM_UPS = 3;

function questionsAbout({
  week,
  samples,
}: Contents): Record<string, (side: Questions, run: number) => Promise<unknown>> {
  // A range that ends "now" is never the same twice, so neither side answers from a cache.
  const last = (hours: number, run: number) => lastHours(hours, Math.floor(week.toMs / 60_000 - run) * 60_000);
  const overview = (hours: number) => (side: Questions, run: number) =>
    side.overview(last(hours, run), chartStep(last(hours, run)));
  const sample = (run: number) => samples[Math.floor((run * samples.length) / (RUNS + WARM_UPS))]!;
  return {
    'Overview, 24 hours': overview(24),
    'Overview, 7 days': overview(168),
    'Trace by id': (side, run) => side.trace(sample(run).traceId),
    'Latest timeouts, 24 hours': (side, run) => side.timeouts(last(24, run)),
    'Latest timeouts, 7 days': (side, run) => side.timeouts(last(168, run)),
    'Filter by a rare attribute value, 7 days': (side, run) =>
      side.withAttribute(last(168, run), 'user.id', sample(run).user),
    'Filter by a common attribute value, 7 days': (side, run) =>
      side.withAttribute(last(168, run), 'tenant.id', `tenant-${run}`),
  };
}

async function examine(db: Database, side: Questions, contents: Contents) {
  await untilMerged(db);
  const results = new Map<string, { answers: unknown[]; ms: number }>();
  for (const [name, ask] of Object.entries(questionsAbout(contents))) {
    for (let run = RUNS; run < RUNS + WARM_UPS; run++) await ask(side, run);
    const answers: unknown[] = [];
    results.set(name, {
      answers,
      ms: median(await samplesMs(RUNS, async (run) => answers.push(await ask(side, run)))),
    });
  }
  const [disk] = await db.query<{ bytes: number }>(
    sql`SELECT sum(bytes_on_disk) AS bytes FROM system.parts WHERE active`,
  );
  await db.close();
  return { results, bytes: disk!.bytes };
}

type Overview = Awaited<ReturnType<Questions['overview']>>;

/** Counts and ids must be equal. Each side's percentiles are within 1%, and they pick among few values differently. */
function assertSameAnswer(name: string, ours: unknown, theirs: unknown): void {
  if (Array.isArray(ours)) return assert.deepEqual(ours, theirs, `The two sides differ on: ${name}`);
  const [a, b] = [ours, theirs] as [Overview, Overview];
  const counts = ({ total, steps, routes }: Overview) =>
    [total, ...steps, ...routes].map(({ key, requests, timeouts }: Totals) => [key, requests, timeouts]);
  assert.deepEqual(counts(a), counts(b));
  a.total.percentilesMs.forEach((value, i) =>
    assert.ok(Math.abs(value / b.total.percentilesMs[i]! - 1) < 0.02, `The two sides' percentiles differ on: ${name}`),
  );
}

export async function measureQueries(run: Run): Promise<void> {
  const sets = dataSets(run);
  const smallestMs = new Map<string, number>();
  for (const set of sets) {
    const stock = await openBaseline(set);
    const baseline = await examine(stock, baselineQuestions(stock), contentsOf(set));
    const db = await openDatabase({ dataDir: set.hopwatchDir });
    const hopwatch = await examine(db, hopwatchQuestions(db), contentsOf(set));

    const size = hopwatch.bytes / baseline.bytes;
    const aSpan = (bytes: number) => `${(bytes / set.size).toFixed(1)} B`;
    run.report({
      ...{ measure: `Disk per span, ${set.label}`, hopwatch: aSpan(hopwatch.bytes), baseline: aSpan(baseline.bytes) },
      ratio: times(size),
      ...check(size, '≤', 0.7),
    });
    for (const [name, ours] of hopwatch.results) {
      const theirs = baseline.results.get(name)!;
      ours.answers.forEach((answer, i) => assertSameAnswer(name, answer, theirs.answers[i]));
      const speedup = theirs.ms / ours.ms;
      const isOverview = name.startsWith('Overview');
      const least = isOverview ? 10 : 1;
      run.report({
        ...{
          measure: `${name}, ${set.label}`,
          hopwatch: ms(ours.ms),
          baseline: ms(theirs.ms),
          ratio: `${times(speedup)} as fast`,
        },
        ...((!isOverview || set.size >= 1e7) && check(speedup, '≥', least)),
      });
      if (set === sets[0]) smallestMs.set(name, ours.ms);
      else if (isOverview) {
        const growth = ours.ms / smallestMs.get(name)!;
        run.report({
          measure: `${name}, ${set.label} against ${sets[0]!.label}`,
          hopwatch: `${times(growth)} the time`,
          ...check(growth, '≤', 2),
        });
      }
    }
  }
}
