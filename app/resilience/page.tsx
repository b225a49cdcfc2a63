import { SERIES, TROUBLES } from '@/components/charts/series';
import { TimeChart } from '@/components/charts/time-chart';
import { ActionTable } from '@/components/resilience/action-table';
import { BreakerTable, TripTable } from '@/components/resilience/breaker-tables';
import { BreakerTimeline } from '@/components/resilience/breaker-timeline';
import { FallbackTable } from '@/components/resilience/fallback-table';
import { ResilienceStats } from '@/components/resilience/resilience-stats';
import { RetryTable } from '@/components/resilience/retry-table';
import { BreakerSetup } from '@/components/resilience/setup';
import { Card } from '@/components/ui/card';
import { PageHeader } from '@/components/ui/page-header';
import { breakers as findBreakers } from '@/db/queries/resilience/breakers';
import { fallbackHops } from '@/db/queries/resilience/fallback-hops';
import { policyActions } from '@/db/queries/resilience/policy-actions';
import { retryHops } from '@/db/queries/resilience/retry-hops';
import { latestTrips } from '@/db/queries/resilience/trips';
import { summary } from '@/db/queries/traffic/summary';
import { timeSeries } from '@/db/queries/traffic/time-series';
import { trafficStep } from '@/db/queries/traffic/busy';
import { resilienceSentences } from '@/lib/resilience/headline';
import { dataPage } from '../_lib/data-page';
import { scopeControls } from '../_lib/scope-controls';

export const metadata = { title: 'Resilience' };

const MAX_TIMELINE_ROWS = 16;
const MAX_TRIPS = 6;
const MAX_ROWS = 100;

const listHint = (total: number, shown: number, hint: string) =>
  total > shown ? `${hint}; showing ${shown} of ${total}, so choose a service to see more` : hint;

export default dataPage(
  'Resilience',
  async ({ db, view }) => {
    const { range } = view;
    // A policy belongs to a service, not to a route.
    const scope = { ...view.scope, route: undefined };
    const stepMs = await trafficStep(db, range);
    const [breakers, retries, fallbacks, actions, totals, points] = await Promise.all([
      findBreakers(db, range, scope.service),
      retryHops(db, range, scope.service),
      fallbackHops(db, range, scope.service),
      policyActions(db, range, scope.service),
      summary(db, range, scope),
      timeSeries(db, range, scope, stepMs),
    ]);
    const trips = await latestTrips(db, breakers, MAX_TRIPS);
    const [headline, ...more] = resilienceSentences(breakers, retries, fallbacks);
    const timelineRows = breakers.flatMap(({ service, name, instances }) =>
      instances.map(({ instance, periods }) => ({ service, name, instance, periods })),
    );
    const header = (
      <PageHeader
        title="Resilience"
        controls={await scopeControls(db, view, { routes: false })}
        headline={headline}
        detail={more.join(' ')}
      />
    );
    if (![totals.requests, breakers.length, retries.length, fallbacks.length, actions.length].some(Boolean)) {
      return (
        <>
          {header}
          <BreakerSetup />
        </>
      );
    }
    const chart = { range, stepMs, points, height: 88 };

    return (
      <>
        {header}
        <ResilienceStats breakers={breakers} actions={actions} totals={totals} scope={scope} />
        {timelineRows.length > 0 && (
          <Card
            title="Breaker states"
            hint={listHint(timelineRows.length, MAX_TIMELINE_ROWS, 'one row for each instance')}
          >
            <BreakerTimeline rows={timelineRows.slice(0, MAX_TIMELINE_ROWS)} range={range} stepMs={stepMs} />
            {totals.requests > 0 && (
              <div className="mt-2 flex flex-col gap-2">
                <TimeChart
                  {...chart}
                  label="Timeouts and degraded answers"
                  unit="count"
                  requests={{ outcome: 'not-ok' }}
                  series={TROUBLES}
                />
                <TimeChart
                  {...chart}
                  label="p99 latency"
                  unit="ms"
                  requests={{ sort: 'slowest' }}
                  series={[SERIES.p99]}
                />
              </div>
            )}
          </Card>
        )}
        {breakers.length > 0 && (
          <Card title="Breakers" hint={listHint(breakers.length, MAX_ROWS, 'open ones first, then by time open')} flush>
            <BreakerTable breakers={breakers.slice(0, MAX_ROWS)} scope={scope} />
          </Card>
        )}
        {trips.length > 0 && (
          <Card title="Latest openings" hint="with the failed requests that led to them" flush>
            <TripTable trips={trips} scope={scope} />
          </Card>
        )}
        <Card id="retries" title="Retries" hint={listHint(retries.length, MAX_ROWS, 'most retries first')} flush>
          <RetryTable hops={retries.slice(0, MAX_ROWS)} scope={scope} />
        </Card>
        <Card id="fallbacks" title="Fallbacks" hint={listHint(fallbacks.length, MAX_ROWS, 'most used first')} flush>
          <FallbackTable hops={fallbacks.slice(0, MAX_ROWS)} scope={scope} />
        </Card>
        {actions.length > 0 && (
          <Card
            title="Timeouts and rejections"
            hint={listHint(actions.length, MAX_ROWS, 'reported by libraries and gateways')}
            flush
          >
            <ActionTable actions={actions.slice(0, MAX_ROWS)} scope={scope} />
          </Card>
        )}
        {!breakers.length && <BreakerSetup />}
      </>
    );
  },
  { traffic: true },
);
