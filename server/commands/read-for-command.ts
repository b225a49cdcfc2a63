import { readFiles, sizeOfFiles, type FilesRead } from '@/collector/files/read-files';
import type { ReaderOptions } from '@/collector/formats/gateway-log-reader';
import { describeOddDurations, describeRejection, type ReadReport } from '@/collector/formats/reader/read-report';
import { countOf } from '@/lib/format';
import { FIELD_MAP_EXAMPLE } from '@/lib/sources/field-map';
import { describeUndated } from '@/lib/sources/import';
import { UsageError } from './command';
import { ProgressBar } from './progress-bar';

const SHOWN_REJECTIONS = 5;

function warnAbout(report: ReadReport, options: ReaderOptions): void {
  if (report.rejected > 0) {
    const shown = report.rejections.slice(0, SHOWN_REJECTIONS);
    console.error(
      `${countOf(report.rejected, 'line')} could not be read${report.rejected > shown.length ? ', such as' : ''}:`,
    );
    for (const rejection of shown) console.error(`  ${describeRejection(rejection)}`);
  }
  if (report.unknownLayout) {
    const names = new Set(report.unknownLayout.samples.flatMap(Object.keys));
    console.error(`Records with these fields are in no known layout: ${JSON.stringify([...names])}`);
    console.error(`If they are requests, say which field holds what, as in --fields '${FIELD_MAP_EXAMPLE}'.`);
  }
  if (report.undated > 0) console.error(describeUndated(report.undated));
  if (report.oddDurations) console.error(describeOddDurations(report.oddDurations));
  if (report.assumedTimezone) {
    const howToChange = options.timezone ? '' : ' Pass --timezone if that is wrong.';
    console.error(`Some timestamps have no time zone, so Hopwatch assumed ${report.assumedTimezone}.${howToChange}`);
  }
}

/** Warns on standard error, and fails if nothing could be read. */
export function reportReadProblems(
  { report, unreadable }: Pick<FilesRead, 'report' | 'unreadable'>,
  paths: string[],
  options: ReaderOptions,
): void {
  warnAbout(report, options);
  if (report.accepted === 0 && report.skipped === 0 && report.rejected === 0) {
    throw new Error(`Nothing could be read: ${paths.join(', ').replace(/^-$/, 'standard input')} is empty.`);
  }
  if (unreadable.length > 0) {
    const problem = `Nothing could be read in ${unreadable.join(', ')}.`;
    if (report.accepted === 0) throw new Error(problem);
    // The other files still get their answer.
    console.error(`hopwatch: ${problem}`);
    process.exitCode = 1;
  } else if (report.accepted === 0) {
    throw new Error('The input holds no request: it has only titles, start-up messages and the like.');
  }
}

/** Reads the files named on a command line. */
export async function readForCommand(paths: string[], options: ReaderOptions): Promise<FilesRead> {
  const bar = ProgressBar.ofReading(await sizeOfFiles(paths));
  let readBytes = 0;
  const read = await readFiles(paths, { ...options, onBytes: (count) => bar.update((readBytes += count)) })
    .catch((error: unknown) => Promise.reject(error instanceof RangeError ? new UsageError(error.message) : error))
    .finally(() => bar.clear());
  reportReadProblems(read, paths, options);
  return read;
}
