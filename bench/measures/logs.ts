import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { formatCount } from '@/lib/format';
import { BYTES_A_LINE, writeNginxLog } from '../data/nginx-log';
import { goAccessRate, hasGoAccess, NO_GOACCESS } from '../harness/goaccess';
import { check, megabytes, times } from '../harness/report';
import type { Run } from '../harness/run';
import { cpuMs, residentBytes, runHopwatch, withServer } from '../harness/server';
import { elapsedMs } from '../harness/timing';
import { watchMemory } from './memory';

const SMALL_LOG_LINES = 100_000;
const TIMED_LOG_LINES = 1_000_000;
/** Each takes this many turns, and its fastest counts. */
const TURNS = 2;
/** The rate of `hopwatch import` at commit 8bfd4c6, as a share of GoAccess's: one run on a million lines, on two idle cores. */
const EARLIER_IMPORT_RATIO = 0.86;

const linesASecond = (rate: number): string => `${formatCount(rate)} lines/s`;

async function withLog<Result>(
  run: Run,
  lines: number,
  task: (log: string, folder: string) => Promise<Result>,
): Promise<Result> {
  const folder = mkdtempSync(join(run.folder, 'log-'));
  const log = join(folder, 'access.log');
  await writeNginxLog(log, lines);
  return task(log, folder).finally(() => rmSync(folder, { recursive: true }));
}

async function diagnose(log: string, lines: number): Promise<{ rate: number; peakBytes: number }> {
  const startMs = performance.now();
  const child = runHopwatch(['diagnose', log]);
  let peakBytes = 0;
  const timer = setInterval(() => (peakBytes = Math.max(peakBytes, residentBytes(child.pid!) || 0)), 20);
  const [output] = await Promise.all([text(child.stdout!), once(child, 'exit').then(() => clearInterval(timer))]);
  if (!output.startsWith(`${formatCount(lines)} requests`))
    throw new Error(`hopwatch diagnose said: ${output.slice(0, 200)}`);
  return { rate: (lines / (performance.now() - startMs)) * 1000, peakBytes };
}

export async function measureDiagnoseSpeed(run: Run): Promise<void> {
  const lines = Math.min(TIMED_LOG_LINES, run.diagnoseLines);
  const measure = `\`diagnose\` on ${formatCount(lines)} nginx lines, against GoAccess`;
  if (!hasGoAccess()) return run.report({ measure, hopwatch: NO_GOACCESS });
  await withLog(run, lines, async (log) => {
    let [own, peer] = [0, 0];
    for (let turn = 0; turn < TURNS; turn++) {
      peer = Math.max(peer, await goAccessRate(log, lines));
      own = Math.max(own, (await diagnose(log, lines)).rate);
    }
    const rates = { hopwatch: linesASecond(own), baseline: linesASecond(peer) };
    run.report({ measure, ...rates, ratio: times(own / peer), ...check(own / peer, '≥', 1) });
  });
}

export async function measureDiagnoseMemory(run: Run): Promise<void> {
  const peakAt = async (lines: number) => (await withLog(run, lines, (log) => diagnose(log, lines))).peakBytes;
  const [small, large] = [await peakAt(SMALL_LOG_LINES), await peakAt(run.diagnoseLines)];
  run.report({
    measure: `Peak memory of \`diagnose\`, ${formatCount(run.diagnoseLines)} lines against ${formatCount(SMALL_LOG_LINES)}`,
    hopwatch: `${megabytes(large)} against ${megabytes(small)}`,
    ratio: times(large / small),
    ...check(large / small, '≤', 2),
  });
}

export function measureImport(run: Run): Promise<void> {
  const lines = Math.round(run.logBytes / BYTES_A_LINE);
  return withLog(run, lines, async (log, folder) => {
    const peer = hasGoAccess() ? await goAccessRate(log, lines) : null;
    await withServer(join(folder, 'data'), {}, async (server) => {
      const idleCpuMs = cpuMs(server.pid);
      const importer = runHopwatch(['import', log, '--url', server.otlpHttpUrl], 'ignore');
      const [reportServer, reportImporter] = [watchMemory(run, server.pid), watchMemory(run, importer.pid!)];
      const rate = (lines / (await elapsedMs(() => once(importer, 'exit')))) * 1000;
      if (importer.exitCode !== 0) throw new Error(`hopwatch import ended with ${importer.exitCode}.`);

      const cpuUs = ((cpuMs(server.pid) - idleCpuMs) * 1000) / lines;
      // GoAccess slows down as a log grows, so the earlier ratio holds for one size only.
      const gain = peer && lines === TIMED_LOG_LINES ? rate / peer / EARLIER_IMPORT_RATIO : null;
      run.report({
        measure: `Import of ${formatCount(lines)} nginx lines, against GoAccess`,
        hopwatch: `${linesASecond(rate)} (${cpuUs.toFixed(0)} µs of server CPU per line)`,
        baseline: peer ? linesASecond(peer) : NO_GOACCESS,
        ratio: peer ? times(rate / peer) : undefined,
        ...(peer &&
          gain && {
            ratio: `${times(gain)} the earlier ratio (${times(rate / peer)} against ${times(EARLIER_IMPORT_RATIO)})`,
            ...check(gain, '≥', 2),
          }),
      });
      reportServer('Memory of the server during that import');
      reportImporter('Memory of `hopwatch import`');
    });
  });
}
