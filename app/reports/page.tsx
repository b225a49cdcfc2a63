import { ReportTable } from '@/components/reports/report-table';
import { ButtonLink } from '@/components/ui/button';
import { Card } from '@/components/ui/card';
import { Link } from '@/components/ui/link';
import { PageHeader } from '@/components/ui/page-header';
import { Notice } from '@/components/ui/states';
import { syntheticHistory } from '@/db/queries/reports/synthetic-history';
import { weeksWithRequests, weekTraffic } from '@/db/queries/reports/traffic';
import { runtime } from '@/db/runtime';
import { countOf, formatCount } from '@/lib/format';
import { reportLink } from '@/lib/reports/report';
import { weeksTable } from '@/lib/reports/traffic-sections';
import { formatSmallShare } from '@/lib/reports/wording';
import { formatTime } from '@/lib/time-format';
import { dataPage } from '../_lib/data-page';
import { NoRequests } from '../_lib/no-requests';

export const metadata = { title: 'Reports' };

const WEEKS_WITH_FIGURES = 8;

export default dataPage(
  'Reports',
  async ({ db, view }) => {
    const { zone } = runtime().actions.reportOptions();
    const nowMs = Date.now();
    const [weeks, history] = await Promise.all([weeksWithRequests(db, zone, nowMs), syntheticHistory(db)]);
    const measured = await Promise.all(weeks.slice(0, WEEKS_WITH_FIGURES).map((week) => weekTraffic(db, week, nowMs)));
    const recent = measured.map(({ traffic }) => traffic);
    const latest = recent.find(({ inProgress }) => !inProgress) ?? recent[0];
    if (!latest) {
      return (
        <>
          <PageHeader title="Reports" headline="Every week with requests gets a report." />
          <NoRequests path="/reports" view={view} latestMs={null} />
        </>
      );
    }

    const { week, timeouts, requests, timeoutRate, inProgress } = latest;
    const older = weeks.slice(WEEKS_WITH_FIGURES);
    return (
      <>
        <PageHeader
          title="Reports"
          controls={
            <ButtonLink variant="primary" href={reportLink(week)}>
              Read {week}
            </ButtonLink>
          }
          headline={`In ${week}${inProgress ? ' so far' : ''}, ${formatCount(timeouts)} of ${countOf(requests, 'request')} timed out (${formatSmallShare(timeoutRate)}).`}
          detail={`Weeks run from Monday to Sunday in ${zone}.`}
        />
        {history && (
          <Notice>
            Traffic before {formatTime(history.toMs, zone, 'dayMinute')} is synthetic: the demo made it up.
            {history.filledFromMs > history.fromMs && ' It is still being filled in.'}
          </Notice>
        )}
        <Card title="Weeks" flush>
          <ReportTable label="Weeks" table={weeksTable(recent)!} />
        </Card>
        {older.length > 0 && (
          <Card title="Earlier weeks">
            <ul className="flex flex-wrap gap-x-4 gap-y-2 tabular-nums">
              {older.map(({ id }) => (
                <li key={id}>
                  <Link className="link" href={reportLink(id)}>
                    {id}
                  </Link>
                </li>
              ))}
            </ul>
          </Card>
        )}
      </>
    );
  },
  { ranged: false },
);
