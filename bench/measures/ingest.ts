import { rmSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Database, EncodedRows } from '@/db/engine/database';
import { openEmbedded } from '@/db/engine/embedded';
import { sql } from '@/db/engine/sql';
import { openDatabase } from '@/db/open';
import { formatCount } from '@/lib/format';
import type { TimeRange } from '@/lib/time-range';
import { createDiagnoser } from '@/server/jobs/diagnoser';
import { storeObservations } from '@/db/writes/store-observations';
import { baselineRows, createBaseline } from '../baseline/schema';
import { toProtobuf } from '../data/otlp';
import { asRequests, generateTraces, SPANS_A_TRACE } from '../data/traces';
import { check, microseconds, times } from '../harness/report';
import { progress, type Run } from '../harness/run';
import { httpSender, SENDERS, SPANS_A_REQUEST } from '../harness/senders';
import { cpuMs, withServer } from '../harness/server';
import { elapsedMs, inLanes, median, ownCpuMs } from '../harness/timing';
import { dataSets, lastHours, type Contents, type DataSet } from './data-set';

/** The sides take turns, a round each, so that noise on the machine falls on both. */
const SPANS_A_ROUND = 500_000;
const SPANS_AT_ONCE = 50_000;
const BASELINE_BATCH = 25_000;
/** One insert keeps one core busy. */
const BASELINE_LANES = 2;

export const openBaseline = (set: DataSet): Promise<Database> =>
  openEmbedded(set.baselineDir, { queryTimeoutSeconds: 600, queryMemoryBytes: 2 ** 32 });

function prepareRound(first: number, set: DataSet, { week, samples }: Contents) {
  const timeOf = (span: number) => week.fromMs + ((week.toMs - week.fromMs) * span) / set.size;
  const round = { spans: 0, requests: [] as Buffer[], batches: [] as EncodedRows[] };
  for (let at = first; at < Math.min(set.size, first + SPANS_A_ROUND); at += SPANS_AT_ONCE) {
    const count = Math.min(SPANS_AT_ONCE, set.size - at);
    const range: TimeRange = { fromMs: timeOf(at), toMs: timeOf(at + count) };
    const traces = generateTraces(at + 1, count / SPANS_A_TRACE, range);
    const root = traces[traces.length >> 1]![0]!;
    samples.push({ traceId: root.traceId, user: String(root.attributes['user.id']) });
    round.spans += count;
    round.requests.push(...asRequests(traces, SPANS_A_REQUEST).map(toProtobuf));
    round.batches.push(...asRequests(traces, BASELINE_BATCH).map(baselineRows));
  }
  return round;
}

/** Waits for the merges that the engine wants to do, and forces none. */
export async function untilMerged(db: Database): Promise<void> {
  for (let quiet = 0; quiet < 3; await sleep(400)) {
    quiet = (await db.query(sql`SELECT 1 FROM system.merges`)).length ? 0 : quiet + 1;
  }
}

/** Does all that the jobs have left to do, so that none of it falls in a later measure. */
export async function finishJobs(dataDir: string): Promise<void> {
  const db = await openDatabase({ dataDir });
  const diagnoser = await createDiagnoser(db, { onError: console.error });
  while (await diagnoser.step());
  await storeObservations(db);
  await untilMerged(db);
  await db.close();
}

async function load(run: Run, set: DataSet): Promise<void> {
  for (const directory of [set.hopwatchDir, set.baselineDir]) rmSync(directory, { recursive: true, force: true });
  const contents: Contents = { week: lastHours(168, Date.now() - 10_000), samples: [] };
  const baseline = await openBaseline(set);
  await createBaseline(baseline);
  const rates = { hopwatch: [] as number[], baseline: [] as number[] };
  let baselineCpuMs = 0;

  const hopwatchCpuMs = await withServer(set.hopwatchDir, {}, async (server) => {
    const idleCpuMs = cpuMs(server.pid);
    for (let first = 0; first < set.size; first += SPANS_A_ROUND) {
      progress(`loading ${formatCount(first)} of ${formatCount(set.size)} spans`);
      const { spans, requests, batches } = prepareRound(first, set, contents);
      const before = ownCpuMs();
      rates.baseline.push(
        (spans / (await elapsedMs(() => inLanes(BASELINE_LANES, batches, baseline.insertEncoded)))) * 1000,
      );
      await untilMerged(baseline);
      baselineCpuMs += ownCpuMs() - before;
      rates.hopwatch.push((spans / (await elapsedMs(() => inLanes(SENDERS, requests, httpSender(server))))) * 1000);
    }
    await sleep(3000);
    return cpuMs(server.pid) - idleCpuMs;
  });
  await baseline.close();
  await finishJobs(set.hopwatchDir);
  writeFileSync(set.contentsFile, JSON.stringify(contents));

  run.spansASecond = median(rates.hopwatch);
  const ratio = median(rates.hopwatch.map((rate, i) => rate / rates.baseline[i]!));
  run.report({
    measure: `Ingest, protobuf over HTTP, ${set.label}`,
    hopwatch: `${formatCount(run.spansASecond)} spans/s`,
    baseline: `${formatCount(median(rates.baseline))} rows/s`,
    ratio: times(ratio),
    ...check(ratio, '≥', 0.8),
  });
  const aSpan = (cpu: number) => microseconds((cpu * 1000) / set.size);
  run.report({
    measure: `CPU time per span, with merges, ${set.label}`,
    ...{ hopwatch: aSpan(hopwatchCpuMs), baseline: aSpan(baselineCpuMs), ratio: times(hopwatchCpuMs / baselineCpuMs) },
  });
}

export async function measureIngest(run: Run): Promise<void> {
  for (const set of dataSets(run)) await load(run, set);
}
