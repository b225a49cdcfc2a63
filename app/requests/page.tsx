import type { ReactNode } from 'react';
import { requestFilters } from '@/components/requests/request-filters';
import { RequestTable } from '@/components/requests/request-table';
import { RequestsSentence } from '@/components/requests/requests-sentence';
import { Card } from '@/components/ui/card';
import { DownloadLink } from '@/components/ui/download-link';
import { PageHeader } from '@/components/ui/page-header';
import { pageOf, Pager } from '@/components/ui/pager';
import { Notice } from '@/components/ui/states';
import { once } from '@/db/asking-once';
import { latestRequestMs } from '@/db/queries/requests/latest-request';
import { needsSpans, requestGroups } from '@/db/queries/requests/request-groups';
import { requestList } from '@/db/queries/requests/request-list';
import { runtime } from '@/db/runtime';
import { countOf } from '@/lib/format';
import { pageLink, withRange } from '@/lib/links';
import { endsNow, inRangeWords } from '@/lib/range-presets';
import { breakdownOf, type Breakdown } from '@/lib/requests/breakdown';
import { readRequestFilter } from '@/lib/requests/request-filter';
import { DAY_MS, elapsed } from '@/lib/time-range';
import { dataPage } from '../_lib/data-page';
import { NoRequests } from '../_lib/no-requests';
import { scopeControls } from '../_lib/scope-controls';

export const metadata = { title: 'Requests' };

function caveatsOf({ stored, weight, inferred }: Breakdown): string {
  return [
    weight >= stored + 1 && `These are samples. They stand for an estimated ${countOf(weight, 'request')}.`,
    inferred > 0 &&
      `${countOf(inferred, 'request')} had no trace. Their culprit is inferred from the traced requests like them.`,
  ]
    .filter(Boolean)
    .join(' ');
}

export default dataPage(
  'Requests',
  async ({ db, view, query, later }) => {
    const { range, scope, zone } = view;
    const { filter, problems } = readRequestFilter(query);
    const paging = pageOf(query);
    const count = () =>
      once(db, ['request breakdown'], () =>
        requestGroups(db, range, filter).then((groups) => breakdownOf(groups, filter)),
      );
    // Counting the requests with an attribute reads every span of the range. Finding the newest of them seldom does.
    const [rows, atOnce] = await Promise.all([requestList(db, range, filter, paging), !needsSpans(filter) && count()]);
    const counted = (show: (breakdown: Breakdown) => ReactNode, meanwhile?: ReactNode, card?: string) =>
      atOnce ? show(atOnce) : later(async () => show(await count()), { meanwhile, card });
    const hasAny = rows.length > 0 || (paging.offset > 0 && (await count()).stored > 0);
    // Later pages and the export hold the range still, so that new requests do not shift them.
    const pinned = withRange(scope, endsNow(scope) ? elapsed(range, Date.now()) : range);
    const { rawDays } = runtime().settings.retention;
    return (
      <>
        <PageHeader
          title="Requests"
          controls={await scopeControls(db, view, { allServices: 'Entry services' })}
          headline={counted(
            (breakdown) => (
              <RequestsSentence
                breakdown={breakdown}
                filter={filter}
                query={query}
                when={inRangeWords(scope, range, zone)}
              />
            ),
            'Counting the requests that match…',
          )}
          detail={counted(caveatsOf)}
        />
        {requestFilters({ query, counted })}
        {problems.length > 0 && <Notice tone="timeout">{problems.join(' ')} That filter is not applied.</Notice>}
        {range.fromMs < Date.now() - (rawDays + 1) * DAY_MS && (
          <Notice>
            Single requests are kept for {countOf(rawDays, 'day')} after they arrive, so the charts may count more than
            are listed.
          </Notice>
        )}
        {hasAny ? (
          <>
            <Card flush>
              <RequestTable rows={rows} scope={scope} inner={!!(filter.service || filter.peer)} />
            </Card>
            <div className="flex flex-wrap justify-between gap-2">
              <DownloadLink href={pageLink('/api/v1/requests.csv', query, pinned, { page: null })}>
                Export CSV
              </DownloadLink>
              {counted(
                ({ stored }) => (
                  <Pager
                    page={paging.page}
                    total={stored}
                    linkTo={(page) => pageLink('/requests', query, pinned, { page })}
                  />
                ),
                '',
                'the number of requests',
              )}
            </div>
          </>
        ) : (
          <NoRequests path="/requests" view={view} latestMs={await latestRequestMs(db)} />
        )}
      </>
    );
  },
  { traffic: true },
);
