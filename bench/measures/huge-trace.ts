import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { chromium } from '@playwright/test';
import { diagnose } from '@/lib/diagnosis/diagnose';
import { interpretSpan } from '@/lib/telemetry/interpret';
import { toProtobuf } from '../data/otlp';
import { asRequests, hugeTrace } from '../data/traces';
import { both, check, ms, times } from '../harness/report';
import type { Run } from '../harness/run';
import { httpSender, SENDERS, SPANS_A_REQUEST } from '../harness/senders';
import { withServer } from '../harness/server';
import { inLanes, median, samplesMs } from '../harness/timing';

const SIZE = 100_000;
/** Four times the spans take 4× the time if the work is linear, and 4.55× if it is all sorting. */
const NEAR_LINEAR = 5;
const DIAGNOSES = 9;
const SHAPES = ['wide', 'deep'] as const;

const traceOf = (shape: 'wide' | 'deep', size: number) => hugeTrace(shape, size, (Date.now() - 60_000) * 1000);

export async function measureHugeDiagnosis(run: Run): Promise<void> {
  for (const shape of SHAPES) {
    const traces = [SIZE, SIZE / 4].map((size) => traceOf(shape, size).map(interpretSpan));
    // The sizes take turns, so that noise on the machine falls on both.
    const samples = await samplesMs(2 * DIAGNOSES, (turn) => diagnose({ spans: traces[turn % 2]! }));
    const medianOf = (trace: number) => median(samples.filter((_, turn) => turn % 2 === trace));
    const [full, quarter] = [medianOf(0), medianOf(1)];
    run.report({
      measure: `Diagnosis of a ${shape} 100,000-span trace`,
      hopwatch: ms(full),
      ratio: `${times(full / quarter)} that of 25,000`,
      ...both(check(full, '<', 1, ' s'), check(full / quarter, '≤', NEAR_LINEAR)),
    });
  }
}

export function measureHugeTracePage(run: Run): Promise<void> {
  return withServer(mkdtempSync(join(run.folder, 'huge-')), { pages: true }, async (server) => {
    const browser = await chromium.launch({ executablePath: process.env.HOPWATCH_BENCH_CHROMIUM || undefined });
    const page = await browser.newPage();
    for (const shape of SHAPES) {
      const spans = traceOf(shape, SIZE);
      await inLanes(SENDERS, asRequests([spans], SPANS_A_REQUEST).map(toProtobuf), httpSender(server));
      // The diagnoser reads the trace too. This measures the page, not the two together.
      await sleep(10_000);
      const shownMs = median(
        await samplesMs(5, async () => {
          await page.goto(`${server.url}/traces/${spans[0]!.traceId}`, { waitUntil: 'commit' });
          await Promise.all([page.getByLabel('Verdict').waitFor(), page.getByRole('treeitem').first().waitFor()]);
        }),
      );
      run.report({
        measure: `Verdict and first rows of that ${shape} trace on screen`,
        hopwatch: ms(shownMs),
        ...check(shownMs, '<', 2, ' s'),
      });
    }
    await browser.close();
  });
}
