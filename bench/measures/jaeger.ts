import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { Agent, get, type IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { formatCount } from '@/lib/format';
import { toProtobuf } from '../data/otlp';
import { asRequests, generateTraces, SPANS_A_TRACE } from '../data/traces';
import { canRunJaeger, startJaeger, type Jaeger } from '../harness/jaeger';
import { check, megabytes, microseconds, ms, times } from '../harness/report';
import { progress, type Run } from '../harness/run';
import { httpSender, SENDERS, SPANS_A_REQUEST } from '../harness/senders';
import { cpuMs, untilIdle, withServer, type Server } from '../harness/server';
import { elapsedMs, inLanes, median } from '../harness/timing';

const MAX_SPANS = 1_000_000;
const SPANS_A_SECOND = 5000;
const SPANS_AT_ONCE = 50_000;
/** The sides take turns, so that noise on the machine falls on both. */
const ROUNDS = 2;
/** Node compiles the route only after it has run many times. */
const LOOKUPS = { warmUps: 100, timed: 40 };

const OUTCOMES = { ok: 'healthy', timeout: 'timed-out' } as const;
type Outcome = keyof typeof OUTCOMES;

function prepare(size: number) {
  const startMs = Date.now() - (size / SPANS_A_SECOND) * 1000 - 60_000;
  const timeOf = (span: number) => startMs + (span / SPANS_A_SECOND) * 1000;
  const data = { requests: [] as Buffer[], ids: { ok: [] as string[], timeout: [] as string[] } };
  for (let at = 0; at < size; at += SPANS_AT_ONCE) {
    const count = Math.min(SPANS_AT_ONCE, size - at);
    const traces = generateTraces(at + 1, count / SPANS_A_TRACE, { fromMs: timeOf(at), toMs: timeOf(at + count) });
    for (const [root] of traces) data.ids[root!.status === 'error' ? 'timeout' : 'ok'].push(root!.traceId);
    data.requests.push(...asRequests(traces, SPANS_A_REQUEST).map(toProtobuf));
  }
  return data;
}

async function compareIngest(run: Run, hopwatch: Server, jaeger: Jaeger, requests: Buffer[], size: number) {
  const tookMs = [0, 0];
  const usedCpuMs = [0, 0];
  for (let round = 0; round < ROUNDS; round++) {
    progress(`round ${round + 1} of ${ROUNDS}`);
    const share = requests.slice((requests.length * round) / ROUNDS, (requests.length * (round + 1)) / ROUNDS);
    for (const [i, side] of [hopwatch, jaeger].entries()) {
      const beforeMs = cpuMs(side.pid);
      tookMs[i]! += await elapsedMs(() => inLanes(SENDERS, share, httpSender(side)));
      await untilIdle(side.pid);
      usedCpuMs[i]! += cpuMs(side.pid) - beforeMs;
    }
  }
  const { stored, lost } = await jaeger.spanCounts();
  if (stored !== size || lost) throw new Error(`Jaeger stored ${stored} of ${size} spans, and lost ${lost}.`);
  const [own, peer] = tookMs.map((took) => (size / took) * 1000) as [number, number];
  run.report({
    measure: `Ingest of ${formatCount(size)} dense spans, against Jaeger`,
    hopwatch: `${formatCount(own)} spans/s`,
    baseline: `${formatCount(peer)} spans/s`,
    ratio: times(own / peer),
    ...check(own / peer, '≥', 5),
  });
  const [ownUs, peerUs] = usedCpuMs.map((used) => (used * 1000) / size) as [number, number];
  run.report({
    measure: 'CPU time per span, until idle, against Jaeger',
    ...{ hopwatch: microseconds(ownUs), baseline: microseconds(peerUs), ratio: times(ownUs / peerUs) },
  });
}

const agent = new Agent({ keepAlive: true, timeout: 2000 });

/** Until the last byte. A wrong answer ends the benchmark. */
async function lookupMs<Answer>(url: string, isRight: (answer: Answer) => boolean): Promise<number> {
  let body = '';
  const tookMs = await elapsedMs(async () => {
    const [response] = (await once(get(url, { agent }), 'response')) as [IncomingMessage];
    body = Buffer.concat(await response.toArray()).toString();
    if (response.statusCode !== 200) throw new Error(`${url} answered ${response.statusCode}: ${body}`);
  });
  if (!isRight(JSON.parse(body) as Answer)) throw new Error(`${url} gave a wrong answer: ${body.slice(0, 500)}`);
  return tookMs;
}

/** No trace is asked for twice, and they are spread over all of the data. */
async function compareLookups(run: Run, hopwatch: Server, jaeger: Jaeger, outcome: Outcome, all: string[]) {
  const count = Math.min(all.length, LOOKUPS.warmUps + LOOKUPS.timed);
  const ids = Array.from({ length: count }, (_, i) => all[Math.floor((i * all.length) / count)]!).sort();
  const samples = { own: [] as number[], peer: [] as number[] };
  for (const id of ids) {
    samples.own.push(
      await lookupMs<{ spans: unknown[]; verdict: { outcome: string } }>(
        `${hopwatch.url}/api/v1/traces/${id}`,
        ({ spans, verdict }) => spans.length === SPANS_A_TRACE && verdict.outcome === outcome,
      ),
    );
    samples.peer.push(
      await lookupMs<{ data: { spans: unknown[] }[] }>(
        `${jaeger.url}/api/traces/${id}`,
        ({ data }) => data[0]?.spans.length === SPANS_A_TRACE,
      ),
    );
  }
  const [own, peer] = [median(samples.own.slice(-LOOKUPS.timed)), median(samples.peer.slice(-LOOKUPS.timed))];
  run.report({
    measure: `A ${OUTCOMES[outcome]} trace by id, with its verdict, against Jaeger`,
    ...{ hopwatch: ms(own), baseline: ms(peer), ratio: `${times(own / peer)} the time` },
    ...check(own / peer, '≤', 5),
  });
}

/** The blocks in use, since Badger makes its files larger than their contents. */
const diskBytes = (folder: string): number =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .reduce((sum, file) => sum + statSync(join(file.path, file.name)).blocks * 512, 0);

/** Real Jaeger with Badger storage, on the same requests. */
export async function measureAgainstJaeger(run: Run): Promise<void> {
  if (!canRunJaeger()) {
    progress('Jaeger is built from source, and Go was not found. Install Go (https://go.dev/dl) to compare with it.');
    return run.report({ measure: 'Against Jaeger', hopwatch: 'skipped: Go is not installed' });
  }
  const size = Math.min(run.sizes[0]!, MAX_SPANS);
  const { requests, ids } = prepare(size);
  const folder = mkdtempSync(join(run.folder, 'jaeger-'));
  const [ownDir, peerDir] = [join(folder, 'hopwatch'), join(folder, 'badger')];
  progress('starting Jaeger; the first run builds it, which takes several minutes');
  const jaeger = await startJaeger(peerDir);
  await withServer(ownDir, { pages: true }, async (hopwatch) => {
    await compareIngest(run, hopwatch, jaeger, requests, size);
    for (const outcome of ['ok', 'timeout'] as const)
      await compareLookups(run, hopwatch, jaeger, outcome, ids[outcome]);
  }).finally(jaeger.stop);

  const [own, peer] = [diskBytes(ownDir), diskBytes(peerDir)];
  run.report({
    measure: 'Disk for those spans, after a clean stop, against Jaeger',
    ...{ hopwatch: megabytes(own), baseline: megabytes(peer), ratio: times(own / peer) },
  });
  rmSync(folder, { recursive: true });
}
