import type { Database } from '@/db/engine/database';
import { weeklyReport, type ReportOptions } from '@/db/queries/reports/weekly-report';
import { readState, writeState } from '@/db/state';
import { REPORT_FORMATS } from '@/lib/reports/render/formats';
import { reportLink, type Report } from '@/lib/reports/report';
import { dueWeeks, type Schedule } from '@/lib/reports/schedule';
import { MINUTE_MS } from '@/lib/time-range';
import type { ServerContext, Stop } from '../context';
import type { Outbox } from '../notify/outbox';
import { repeat } from './repeat';

const LAST_SENT = 'report-last-sent';

/**
 * Hands each report that is due to `queue`, however late. A crash may make it hand one over twice, so `queue` must
 * take a week only once.
 */
export async function sendDueReports(
  db: Database,
  options: ReportOptions & Schedule,
  queue: (report: Report) => Promise<void>,
  nowMs = Date.now(),
): Promise<void> {
  const lastSent = await readState<string>(db, LAST_SENT);
  for (const week of dueWeeks(options, lastSent, nowMs)) {
    const report = await weeklyReport(db, week, options, nowMs);
    // A week gone silent is news, but not a week from before there was any traffic.
    if (report.trend.some(({ requests }) => requests)) await queue(report);
    await writeState(db, LAST_SENT, week.id);
  }
}

async function queueReport(outbox: Outbox, receivers: string[], report: Report): Promise<void> {
  const { week, baseUrl, summary } = report;
  const message = {
    type: 'report',
    week,
    subject: `Weekly report ${week}`,
    summary: summary.join(' '),
    url: baseUrl + reportLink(week),
    html: REPORT_FORMATS.html.render(report),
    markdown: REPORT_FORMATS.markdown.render(report),
    report,
  } as const;
  for (const receiver of receivers) await outbox.enqueue(`report-${week}`, receiver, message);
}

export function scheduleReports(
  { config, db, actions }: ServerContext,
  outbox: Outbox,
  onError: (error: Error) => void,
): Stop {
  const { notify, day, time } = config.reports;
  if (!notify.length) return () => {};
  const options = { ...actions.reportOptions(), day, time };
  const sendDue = () => sendDueReports(db, options, (report) => queueReport(outbox, notify, report));
  return repeat(sendDue, { firstAfterMs: 2000, everyMs: MINUTE_MS, onError });
}
