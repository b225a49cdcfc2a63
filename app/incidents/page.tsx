import { SERIES } from '@/components/charts/series';
import { TimeChart } from '@/components/charts/time-chart';
import { IncidentHop } from '@/components/incidents/incident-hop';
import { IncidentTable } from '@/components/incidents/incident-table';
import { ButtonLink } from '@/components/ui/button';
import { Card } from '@/components/ui/card';
import { Link } from '@/components/ui/link';
import { PageHeader } from '@/components/ui/page-header';
import { pageOf, Pager } from '@/components/ui/pager';
import { EmptyState } from '@/components/ui/states';
import { latestRequestMs } from '@/db/queries/requests/latest-request';
import { timeSeries } from '@/db/queries/traffic/time-series';
import { incidents } from '@/db/queries/incidents/incidents';
import { withReasons } from '@/db/queries/reasons/incident-reasons';
import { trafficStep } from '@/db/queries/traffic/busy';
import { countOf, formatDuration } from '@/lib/format';
import { incidentLink, involves, lastedMs, quietMs, type Incident } from '@/lib/incidents/incident';
import { hopName } from '@/lib/incidents/wording';
import { pageLink } from '@/lib/links';
import { asRates } from '@/lib/overview/figures';
import { inRangeWords } from '@/lib/range-presets';
import { rangeWithData } from '@/db/queries/traffic/range-with-data';
import { dataPage } from '../_lib/data-page';
import { NoRequests } from '../_lib/no-requests';
import { scopeControls } from '../_lib/scope-controls';

export const metadata = { title: 'Incidents' };

/** The largest on a page. The others show their cause, and have their reason on their own page. */
const EXPLAINED_ROWS = 5;

function Headline({ found, when }: { found: Incident[]; when: string }) {
  if (!found.length) return `No incident ${when}.`;
  const open = found.filter((incident) => incident.status === 'open' && !quietMs(incident));
  const worst = (open.length ? open : found).reduce((most, one) => (one.timeouts > most.timeouts ? one : most));
  return (
    <>
      {countOf(found.length, 'incident')} {when}
      {found.length > 1 && open.length > 0 && `, ${open.length} still open`}
      {found.length === 1 || open.length === 1 ? ': ' : '. The worst: '}
      <Link href={incidentLink(worst.id)} className="link">
        <IncidentHop incident={worst} />
      </Link>
      , with {countOf(worst.timeouts, 'timeout')} in {formatDuration(lastedMs(worst))}
      {open.length > 0 && ' so far'}.
    </>
  );
}

export default dataPage(
  'Incidents',
  async ({ db, view, query, later }) => {
    const { range, scope, zone } = view;
    const charted = await rangeWithData(db, range);
    const stepMs = await trafficStep(db, charted);
    const [all, points] = await Promise.all([incidents(db, range), timeSeries(db, charted, scope, stepMs)]);
    const found = all.filter((incident) => involves(incident, scope));
    const controls = await scopeControls(db, view);
    if (!found.length && !points.length) {
      return (
        <>
          <PageHeader title="Incidents" controls={controls} />
          <NoRequests path="/incidents" view={view} latestMs={await latestRequestMs(db)} />
        </>
      );
    }

    const { page, offset, limit } = pageOf(query);
    const markers = found.map((incident) => ({
      timeMs: incident.startMs,
      toMs: incident.startMs + lastedMs(incident) + 1,
      label: `Incident on ${hopName(incident)}`,
      tone: 'timeout' as const,
    }));
    return (
      <>
        <PageHeader
          title="Incidents"
          controls={controls}
          headline={<Headline found={found} when={inRangeWords(scope, range, zone)} />}
        />
        <Card title="Timeouts" hint="share of requests">
          <TimeChart
            label="Timeout rate"
            unit="share"
            points={points.map(asRates)}
            series={[SERIES.timeouts]}
            requests={{ outcome: 'timeout' }}
            height={90}
            range={charted}
            {...{ stepMs, markers }}
          />
        </Card>
        {found.length ? (
          later(
            async () => (
              <Card flush>
                <IncidentTable incidents={await withReasons(db, found.slice(offset, offset + limit), EXPLAINED_ROWS)} />
              </Card>
            ),
            { card: 'the incidents' },
          )
        ) : (
          <EmptyState title="No service’s timeouts rose above their usual level">
            <p>
              Hopwatch finds incidents by itself, with no alert rule. A single timeout, or a low and steady rate of
              them, is not an incident.
            </p>
            {scope.from !== 'now-30d' && (
              <ButtonLink href="/incidents?from=now-30d">Look at the last 30 days</ButtonLink>
            )}
          </EmptyState>
        )}
        <Pager page={page} total={found.length} linkTo={(to) => pageLink('/incidents', query, { page: to })} />
      </>
    );
  },
  { traffic: true, defaultFrom: 'now-7d' },
);
