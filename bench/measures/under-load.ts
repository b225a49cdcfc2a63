import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatCount } from '@/lib/format';
import { MINUTE_MS } from '@/lib/time-range';
import { SPANS_A_TRACE } from '../data/traces';
import { liveRequests, sendLive } from '../harness/live-traffic';
import { check, ms, times } from '../harness/report';
import type { Run } from '../harness/run';
import { httpSender } from '../harness/senders';
import { withServer } from '../harness/server';
import { elapsedMs, quantile } from '../harness/timing';
import { denseSets, loadedOf } from './dense-set';
import { FAILING_DATABASE } from '../data/dense-hour';
import { loadPage } from '../harness/pages';

/** Each watcher loads the page six times. */
const WATCHING_SECONDS = 60;
const WATCHERS = 10;
const REFRESH_MS = 10_000;
const SECONDS = 40;
const SMALL_SENDERS = 200;

/** The p95 of the whole page, for people who refresh as the page does, each at another moment. */
async function watch(url: string): Promise<number> {
  const loads = Array.from({ length: (WATCHERS * WATCHING_SECONDS * 1000) / REFRESH_MS }, async (_, i) => {
    await sleep((i * REFRESH_MS) / WATCHERS);
    return (await loadPage(url, FAILING_DATABASE)).wholeMs;
  });
  return quantile(await Promise.all(loads), 0.95);
}

export async function measureOverviewUnderLoad(run: Run): Promise<void> {
  const set = denseSets(run).at(-1)!;
  const { hour, spansASecond: peak } = loadedOf(set);
  const dataDir = mkdtempSync(join(run.folder, 'under-load-'));
  cpSync(set.dataDir, dataDir, { recursive: true, verbatimSymlinks: true });
  await withServer(dataDir, { pages: true }, async (server) => {
    const [send, requests] = [httpSender(server), liveRequests(2)];
    requests.next();
    const url = `${server.url}/?from=now-${Math.ceil((Date.now() - hour.fromMs) / MINUTE_MS)}m`;
    await loadPage(url, FAILING_DATABASE);
    const idle = await watch(url);
    const [rate, busy] = await Promise.all([sendLive(send, requests, WATCHING_SECONDS, peak / 2), watch(url)]);
    run.report({
      measure: `Overview p95 for ${WATCHERS} watchers while ingesting ${formatCount(rate)} spans/s, ${set.label} in an hour`,
      hopwatch: ms(busy),
      baseline: `${ms(idle)} idle`,
      ratio: times(busy / idle),
      ...check(busy / idle, '≤', 3),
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
      hopwatch: `${ms(p99)} at ${formatCount(waits.length / SECONDS)} requests/s, none refused`,
      ...check(p99, '<', 1, ' s'),
    });
  });
}
