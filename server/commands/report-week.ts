import { writeFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { weeklyReport } from '@/db/queries/reports/weekly-report';
import { pageLink } from '@/lib/links';
import { formatNamed, REPORT_FORMATS } from '@/lib/reports/render/formats';
import type { Report } from '@/lib/reports/report';
import { resolveWeek } from '@/lib/reports/week';
import { isZone } from '@/lib/time-format';
import { HOUR_MS } from '@/lib/time-range';
import { reportOptionsOf } from '../report-options';
import { UsageError } from './command';
import { askServer, configOf, readStore, type SourceOptions } from './data-source';

export interface ReportCommandOptions extends SourceOptions {
  week?: string;
  format?: string;
  json?: boolean;
  output?: string;
  timezone?: string;
}

export async function writeReport(weekName: string, options: ReportCommandOptions): Promise<void> {
  const { output, timezone } = options;
  const named = options.json ? 'json' : options.format;
  const format = named ? formatNamed(named) : (formatNamed(extname(output ?? '').slice(1)) ?? REPORT_FORMATS.markdown);
  if (!format) throw new UsageError(`--format is one of ${Object.keys(REPORT_FORMATS).join(', ')}.`);
  if (timezone && !isZone(timezone))
    throw new UsageError(`"${timezone}" is not a time zone. Use one such as Europe/Berlin.`);

  const config = await configOf(options);
  const reportOptions = reportOptionsOf(config);
  // A server has a zone of its own, so it is the one to say whether a week has begun.
  const week = resolveWeek(weekName, timezone ?? reportOptions.zone, Date.now() + (options.url ? 26 * HOUR_MS : 0));
  if ('problem' in week) throw new UsageError(week.problem);
  const report = options.url
    ? await askServer<Report>(options, pageLink(`/api/v1/reports/${weekName}`, { timezone }))
    : await readStore(config, (db) => weeklyReport(db, week, reportOptions));

  if (!report.totals.requests && weekName === 'last')
    console.error(`${report.week} has no requests. For the week in progress, run: hopwatch report current`);
  if (!output) return void process.stdout.write(format.render(report));
  await writeFile(output, format.render(report));
  console.error(`Wrote ${report.week} to ${output}.`);
}
