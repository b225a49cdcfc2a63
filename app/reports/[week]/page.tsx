import { ChevronLeft, ChevronRight } from 'lucide-react';
import { notFound, redirect } from 'next/navigation';
import { dataPage } from '@/app/_lib/data-page';
import { PrintButton } from '@/components/reports/print-button';
import { ReportBody } from '@/components/reports/report-body';
import { ButtonLink } from '@/components/ui/button';
import { DownloadLink } from '@/components/ui/download-link';
import { PageHeader } from '@/components/ui/page-header';
import { weeklyReport } from '@/db/queries/reports/weekly-report';
import { runtime } from '@/db/runtime';
import { pageLink } from '@/lib/links';
import { composeReport } from '@/lib/reports/compose';
import { reportLink } from '@/lib/reports/report';
import { resolveWeek, shiftWeek } from '@/lib/reports/week';
import type { TimeRange } from '@/lib/time-range';

export const metadata = { title: 'Weekly report' };

const DOWNLOADS = { html: 'HTML', markdown: 'Markdown', csv: 'CSV', json: 'JSON' };

function rangeOfWeek(id: string): TimeRange | null {
  const week = resolveWeek(id, runtime().actions.reportOptions().zone, Date.now());
  return 'problem' in week ? null : week;
}

export default dataPage<{ week: string }>(
  'Weekly report',
  async ({ db, params }) => {
    // Not the reader's own zone: everyone who is sent a report must see the same week.
    const options = runtime().actions.reportOptions();
    const week = resolveWeek(params.week, options.zone, Date.now());
    if ('problem' in week) notFound();
    if (week.id !== params.week) redirect(reportLink(week.id));

    const report = await weeklyReport(db, week, options);
    const document = composeReport(report);
    const [before, after] = [shiftWeek(week, -1).id, shiftWeek(week, 1).id];
    // On a phone these come last, or they would push the headline down.
    const downloads = (
      <>
        {Object.entries(DOWNLOADS).map(([format, label]) => (
          <DownloadLink key={format} href={pageLink(`/api/v1/reports/${week.id}`, { format })}>
            {label}
          </DownloadLink>
        ))}
        <PrintButton />
      </>
    );
    const controls = (
      <>
        <ButtonLink href={reportLink(before)} aria-label={`The week before, ${before}`}>
          <ChevronLeft aria-hidden />
        </ButtonLink>
        {!report.inProgress && (
          <ButtonLink href={reportLink(after)} aria-label={`The week after, ${after}`}>
            <ChevronRight aria-hidden />
          </ButtonLink>
        )}
        <div className="flex gap-2 max-sm:hidden">{downloads}</div>
      </>
    );
    return (
      <>
        <PageHeader
          parent={{ label: 'Reports', href: '/reports' }}
          title={
            <>
              {document.title} <span className="font-normal text-muted max-sm:block sm:ml-1">{document.subtitle}</span>
            </>
          }
          controls={controls}
          headline={document.headline}
          detail={
            document.summary && (
              <p className="max-w-4xl text-ink sm:text-[0.9375rem] sm:leading-6">{document.summary}</p>
            )
          }
        />
        <ReportBody document={document} />
        <div className="flex flex-wrap gap-2 sm:hidden">{downloads}</div>
        <style>{'@page { margin: 12mm }'}</style>
      </>
    );
  },
  { traffic: ({ week }) => rangeOfWeek(week), ranged: false },
);
