import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { formatCount } from '@/lib/format';
import { minuteOf, type TimeRange } from '@/lib/time-range';
import { denseHour } from '../data/dense-hour';
import { progress, type Run } from '../harness/run';
import { httpSender, SENDERS, SPANS_A_REQUEST } from '../harness/senders';
import { withServer } from '../harness/server';
import { elapsedMs, inLanes } from '../harness/timing';
import { labelOf, lastHours } from './data-set';
import { finishJobs } from './ingest';

/** An hour of spans that ends in an outage. */
export interface DenseSet {
  size: number;
  label: string;
  dataDir: string;
  /** Holds the `Loaded`, once it is. */
  loadedFile: string;
}

interface Loaded {
  hour: TimeRange;
  spansASecond: number;
}

export const denseSets = ({ folder, denseSizes }: Run): DenseSet[] =>
  denseSizes.map((size) => ({
    size,
    label: labelOf(size),
    dataDir: join(folder, `dense-${size}`),
    loadedFile: join(folder, `dense-${size}.json`),
  }));

export const loadedOf = (set: DenseSet): Loaded => JSON.parse(readFileSync(set.loadedFile, 'utf8')) as Loaded;

export async function measureDenseIngest(run: Run): Promise<void> {
  for (const set of denseSets(run)) {
    progress(`loading ${formatCount(set.size)} spans in one hour`);
    rmSync(set.dataDir, { recursive: true, force: true });
    const hour = lastHours(1, minuteOf(Date.now()));
    const requests = denseHour(set.size, hour, SPANS_A_REQUEST);
    const tookMs = await withServer(set.dataDir, {}, (server) => {
      const send = httpSender(server);
      return elapsedMs(() => inLanes(SENDERS, requests, send));
    });
    await finishJobs(set.dataDir);
    const loaded: Loaded = { hour, spansASecond: (set.size / tookMs) * 1000 };
    writeFileSync(set.loadedFile, JSON.stringify(loaded));
    run.report({
      measure: `Ingest of a dense hour, ${set.label}`,
      hopwatch: `${formatCount(loaded.spansASecond)} spans/s`,
    });
  }
}
