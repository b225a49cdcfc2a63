import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatCount } from '@/lib/format';
import { SPANS_A_TRACE } from '../data/traces';
import { liveRequests, sendLive } from '../harness/live-traffic';
import { ms, times } from '../harness/report';
import type { Run } from '../harness/run';
import { httpSender } from '../harness/senders';
import { withServer } from '../harness/server';
import { elapsedMs, quantile, samplesMs } from '../harness/timing';
import { dataSets } from './data-set';

/** Long enough for a p95 that is not simply the slowest of the page loads. */
const SECONDS = 40;
const SMALL_SENDERS = 200;

async function fetchPage(url: string): Promise<void> {
  const response = await fetch(url);
  if (!(await response.text()).includes('p99') || !response.ok) throw new Error(`${url} did not show the overview.`);
}

/** The whole page, as the server renders it. */
export async function measureOverviewUnderLoad(run: Run): Promise<void> {
  const set = dataSets(run).at(-1)!;
  const dataDir = mkdtempSync(join(run.folder, 'under-load-'));
  cpSync(set.hopwatchDir, dataDir, { recursive: true, verbatimSymlinks: true });
  await withServer(dataDir, { pages: true }, async (server) => {
    const [send, requests] = [httpSender(server), liveRequests(2)];
    const openOverview = () => fetchPage(`${server.url}/?from=now-24h`);
    const peak = run.spansASecond ?? (await sendLive(send, requests, 5));
    await samplesMs(10, openOverview);
    const idle = quantile(await samplesMs(40, openOverview), 0.95);

    const busy: number[] = [];
    let rate = 0;
    const sending = sendLive(send, requests, SECONDS, peak / 2).then((reached) => (rate = reached));
    for (await sleep(2000); !rate; await Promise.race([sending, sleep(200)])) busy.push(await elapsedMs(openOverview));
    const slowdown = quantile(busy, 0.95) / idle;
    run.report({
      measure: `Overview page p95 while ingesting ${formatCount(rate)} spans/s, ${set.label}`,
      hopwatch: `${ms(quantile(busy, 0.95))}; ${ms(idle)} idle`,
      ...{ ratio: times(slowdown), target: '≤ 3×', met: slowdown <= 3 },
    });
  }).finally(() => rmSync(dataDir, { recursive: true }));
}

/** Each sends its next request as soon as the last is acknowledged. "Too many parts" would end the run as a refusal. */
export function measureSmallExporters(run: Run): Promise<void> {
  return withServer(mkdtempSync(join(run.folder, 'small-')), {}, async (server) => {
    const [send, requests] = [httpSender(server), liveRequests(3, SPANS_A_TRACE)];
    requests.next();
    const waits: number[] = [];
    const endMs = performance.now() + SECONDS * 1000;
    async function exporter(): Promise<void> {
      while (performance.now() < endMs) waits.push(await elapsedMs(() => send(requests.next().value)));
    }
    await Promise.all(Array.from({ length: SMALL_SENDERS }, exporter));
    const p99 = quantile(waits, 0.99);
    run.report({
      measure: `${SMALL_SENDERS} exporters of ${SPANS_A_TRACE} spans a request: p99 acknowledgement`,
      ...{
        hopwatch: `${ms(p99)} at ${formatCount(waits.length / SECONDS)} requests/s, none refused`,
        target: '< 1 s',
        met: p99 < 1000,
      },
    });
  });
}
