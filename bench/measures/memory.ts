import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { formatCount } from '@/lib/format';
import { liveRequests, sendLive } from '../harness/live-traffic';
import { both, check, megabytes, times } from '../harness/report';
import type { Run } from '../harness/run';
import { httpSender } from '../harness/senders';
import { residentBytes, withServer } from '../harness/server';
import { median } from '../harness/timing';

/** Samples a process's resident memory until the function that it gives is called. */
export function watchMemory(run: Run, pid: number): (measure: string) => void {
  const samples: number[] = [];
  const timer = setInterval(() => {
    try {
      samples.push(residentBytes(pid) || samples.at(-1)!);
    } catch {
      clearInterval(timer);
    }
  }, 500);
  return (measure) => {
    clearInterval(timer);
    const quarter = (n: number) => median(samples.slice((samples.length * (n - 1)) / 4, (samples.length * n) / 4));
    // The first quarter is for warming up.
    const [peak, growth] = [Math.max(...samples), quarter(4) / quarter(2)];
    run.report({
      measure,
      hopwatch: `peak ${megabytes(peak)}; ${megabytes(quarter(2))} early, ${megabytes(quarter(4))} late`,
      ratio: times(growth),
      ...both(check(peak, '<', 1.5, ' GB'), check(growth, '<', 1.15)),
    });
  };
}

export function measureSoak(run: Run): Promise<void> {
  const dataDir = mkdtempSync(join(run.folder, 'soak-'));
  return withServer(dataDir, {}, async (server) => {
    const reportMemory = watchMemory(run, server.pid);
    const rate = await sendLive(httpSender(server), liveRequests(1), run.soakSeconds);
    run.report({ measure: `Ingest sustained for ${run.soakSeconds} s`, hopwatch: `${formatCount(rate)} spans/s` });
    reportMemory('Memory in sustained ingest');
  }).finally(() => rmSync(dataDir, { recursive: true }));
}
