import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InvalidArgumentError, program } from 'commander';
import { startReport } from './harness/report';
import { progress, type Run } from './harness/run';
import { measureHugeDiagnosis, measureHugeTracePage } from './measures/huge-trace';
import { measureIngest } from './measures/ingest';
import { measureAgainstJaeger } from './measures/jaeger';
import { measureDiagnoseMemory, measureDiagnoseSpeed, measureImport } from './measures/logs';
import { measureSoak } from './measures/memory';
import { measureNeighbours } from './measures/neighbours';
import { measureQueries } from './measures/queries';
import { measureRuntimeMetrics } from './measures/runtime-metrics';
import { measureStart } from './measures/start';
import { measureTransports } from './measures/transports';
import { measureOverviewUnderLoad, measureSmallExporters } from './measures/under-load';
import { measureDensePages } from './measures/dense-pages';
import { measureDenseIngest } from './measures/dense-set';

/** `queries` reads what `ingest` has loaded. `pages` and `under-load` read what `dense` has. */
const MEASURES = new Map([
  ['ingest', measureIngest],
  ['queries', measureQueries],
  ['jaeger', measureAgainstJaeger],
  ['transports', measureTransports],
  ['runtime-metrics', measureRuntimeMetrics],
  ['dense', measureDenseIngest],
  ['pages', measureDensePages],
  ['under-load', measureOverviewUnderLoad],
  ['small-exporters', measureSmallExporters],
  ['neighbours', measureNeighbours],
  ['huge-diagnosis', measureHugeDiagnosis],
  ['huge-page', measureHugeTracePage],
  ['start', measureStart],
  ['diagnose', measureDiagnoseSpeed],
  ['diagnose-memory', measureDiagnoseMemory],
  ['import', measureImport],
  ['soak', measureSoak],
]);

function positive(text: string): number {
  const [, digits, unit = ''] = /^(\d+)([kM]?)$/.exec(text) ?? [];
  if (!Number(digits)) throw new InvalidArgumentError('Expected a number such as 600, 200k or 10M.');
  return Number(digits) * { k: 1e3, M: 1e6, '': 1 }[unit as 'k' | 'M' | ''];
}

function measureNames(text: string): string[] {
  const names = text.split(',');
  if (!names.every((name) => MEASURES.has(name)))
    throw new InvalidArgumentError(`Measures: ${[...MEASURES.keys()].join(', ')}.`);
  return names;
}

const options = program
  .name('npm run bench --')
  .option('--only <measures>', 'which measures to take', measureNames, [...MEASURES.keys()])
  .option('--sizes <spans>', 'sizes of the data sets', (text) => text.split(',').map(positive), [1e6, 1e7])
  .option(
    '--dense-sizes <spans>',
    'sizes of the data sets of one hour',
    (text) => text.split(',').map(positive),
    [2e6, 2e7],
  )
  .option('--soak-seconds <n>', 'how long to sustain ingest', positive, 600)
  .option('--log-mb <n>', 'size of the nginx log to import', positive, 260)
  .option('--diagnose-lines <n>', 'lines of the largest nginx log to diagnose', positive, 1e7)
  .option('--keep <folder>', 'keep the data there, so that a later run can leave out `ingest` and `dense`')
  .parse()
  .opts<{
    only: string[];
    sizes: number[];
    denseSizes: number[];
    soakSeconds: number;
    logMb: number;
    diagnoseLines: number;
    keep?: string;
  }>();

const folder = options.keep ?? mkdtempSync(join(tmpdir(), 'hopwatch-bench-'));
mkdirSync(folder, { recursive: true });
const run: Run = { ...options, folder, logBytes: options.logMb * 1e6, report: startReport() };
try {
  for (const name of options.only) {
    progress(`${name} (${Math.round(process.uptime())} s in)`);
    await MEASURES.get(name)!(run);
  }
} finally {
  if (!options.keep) rmSync(folder, { recursive: true, force: true });
}
// Clients keep their connections open.
process.exit();
