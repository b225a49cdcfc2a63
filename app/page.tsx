import { ArrowRight, GitCompare, Lightbulb } from 'lucide-react';
import { IncidentBanner } from '@/components/incidents/incident-banner';
import { CulpritTable } from '@/components/overview/culprit-table';
import { OverviewCharts } from '@/components/overview/overview-charts';
import { OverviewStats } from '@/components/overview/overview-stats';
import { RouteTable } from '@/components/overview/route-table';
import { HeadlineSentence } from '@/components/overview/headline-sentence';
import { FirstImportOutcome } from '@/components/sources/first-import';
import { ButtonLink } from '@/components/ui/button';
import { PageHeader } from '@/components/ui/page-header';
import { latestRequestMs } from '@/db/queries/requests/latest-request';
import { overview } from '@/db/queries/overview/overview';
import { overviewHeadline } from '@/db/queries/overview/headline';
import { openIncidents } from '@/db/queries/incidents/incidents';
import { trafficStep } from '@/db/queries/traffic/busy';
import { countOf, formatDuration } from '@/lib/format';
import { compareLink, traceLink, withRange } from '@/lib/links';
import { findSpike, leadingFailureKind } from '@/lib/overview/timeout-spike';
import { inRangeWords } from '@/lib/range-presets';
import { rangeWithData } from '@/db/queries/traffic/range-with-data';
import { incidentLink } from '@/lib/incidents/incident';
import { incidentFacts } from '@/lib/incidents/wording';
import { elapsed } from '@/lib/time-range';
import { chartMarkers } from './_lib/chart-markers';
import { dataPage } from './_lib/data-page';
import { NoRequests } from './_lib/no-requests';
import { scopeControls } from './_lib/scope-controls';
import { samplingNotice } from './_lib/sampling-notice';
import { reasonSentence } from './_lib/reason-sentence';

// The layout's title template does not reach a page in its own folder.
export const metadata = { title: 'Overview · Hopwatch' };

export default dataPage(
  'Overview',
  async ({ db, view, later }) => {
    const { range, scope, zone } = view;
    const charted = await rangeWithData(db, range);
    const stepMs = await trafficStep(db, charted);
    const [{ totals, points, hops, routes }, markers, incidents] = await Promise.all([
      overview(db, charted, scope, stepMs),
      chartMarkers(db, range, stepMs),
      openIncidents(db),
    ]);
    const controls = await scopeControls(db, view, { allServices: 'Entry services' });
    if (!totals.requests) {
      const latestMs = await latestRequestMs(db);
      const welcome = 'Send a trace or a gateway log, and Hopwatch will name the hop behind each timeout.';
      return (
        <>
          <IncidentBanner incidents={incidents} />
          <PageHeader title="Overview" {...(latestMs === null ? { headline: welcome } : { controls })} />
          <NoRequests path="/" view={view} latestMs={latestMs} />
        </>
      );
    }

    const failureKind = leadingFailureKind(totals);
    const headline =
      failureKind &&
      (await overviewHeadline(db, range, scope, {
        failureKind,
        routes,
        spike: findSpike(points, failureKind, charted, stepMs),
      }));
    const incident = headline?.incident;
    const example = headline?.culprit?.example;
    const p99 = totals.p99Ms === null ? '' : `; p99 is ${formatDuration(totals.p99Ms)}`;
    const calm = `No timeouts or errors among ${totals.estimated ? 'about ' : ''}${countOf(totals.requests, 'request')} ${inRangeWords(scope, range, zone)}${p99}.`;
    return (
      <>
        <IncidentBanner incidents={incidents} />
        <PageHeader
          title="Overview"
          controls={controls}
          headline={
            headline ? (
              <>
                <HeadlineSentence headline={headline} view={view} estimated={totals.estimated} />
                {incident && later(() => reasonSentence(db, incident))}
              </>
            ) : (
              calm
            )
          }
          detail={
            headline && (
              <>
                {incident && <p className="pb-1.5">{incidentFacts({ ...incident, biased: false }).join(' ')}</p>}
                <div className="flex flex-wrap gap-2 pt-1 text-ink">
                  {example && (
                    <ButtonLink variant="primary" href={traceLink(example.traceId, example.spanId, scope)}>
                      Open an example trace <ArrowRight aria-hidden />
                    </ButtonLink>
                  )}
                  {incident && (
                    <ButtonLink href={`${incidentLink(incident.id)}#reason`}>
                      <Lightbulb aria-hidden /> See why
                    </ButtonLink>
                  )}
                  <ButtonLink
                    href={compareLink(headline.spike ? withRange(scope, elapsed(headline.spike, Date.now())) : scope)}
                  >
                    <GitCompare aria-hidden /> What changed
                  </ButtonLink>
                </div>
              </>
            )
          }
        />
        {await samplingNotice(db, range, totals.services)}
        <FirstImportOutcome />
        <OverviewStats
          totals={totals}
          scope={scope}
          seconds={Math.max(1, (elapsed(range, Date.now()).toMs - charted.firstMs) / 1000)}
        />
        <OverviewCharts points={points} range={charted} stepMs={stepMs} markers={markers}>
          <CulpritTable hops={hops} totals={totals} scope={scope} />
        </OverviewCharts>
        <RouteTable routes={routes} scope={scope} />
      </>
    );
  },
  { traffic: true },
);
