import type { Database } from '@/db/engine/database';
import { weeklyReport, type ReportOptions } from '@/db/queries/reports/weekly-report';
import { readState, writeState } from '@/db/state';
import type { Report } from '@/lib/reports/report';
import { dueWeeks, type Schedule } from '@/lib/reports/schedule';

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
