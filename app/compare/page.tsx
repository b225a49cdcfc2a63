import { SERIES } from '@/components/charts/series';
import { TimeChart } from '@/components/charts/time-chart';
import { ChangeStats } from '@/components/compare/change-stats';
import { SuspectTable } from '@/components/compare/suspect-table';
import { COMMON_ATTRIBUTES, CommonAttributesCard } from '@/components/common-attributes/card';
import { Card } from '@/components/ui/card';
import { Link } from '@/components/ui/link';
import { PageHeader } from '@/components/ui/page-header';
import { Notice } from '@/components/ui/states';
import { Tabs } from '@/components/ui/tabs';
import { latestRequestMs } from '@/db/queries/requests/latest-request';
import { summary } from '@/db/queries/traffic/summary';
import { timeSeries } from '@/db/queries/traffic/time-series';
import { compareAttributes } from '@/db/queries/compare/common-attributes';
import { whatChanged } from '@/db/queries/compare/what-changed';
import { trafficStep } from '@/db/queries/traffic/busy';
import { baselineRange, BASELINES, type Baseline } from '@/lib/compare/baselines';
import type { Comparison } from '@/lib/compare/compare';
import { countOf, formatCount } from '@/lib/format';
import { overviewLink, pageLink, type Scope } from '@/lib/links';
import { hopLink } from '@/lib/service-map/links';
import { formatRange } from '@/lib/time-format';
import { chartMarkers } from '../_lib/chart-markers';
import { dataPage } from '../_lib/data-page';
import { NoRequests } from '../_lib/no-requests';
import { scopeControls } from '../_lib/scope-controls';

export const metadata = { title: 'What changed' };

const LABELS: Record<Baseline, string> = {
  before: 'The period before',
  yesterday: 'Yesterday',
  'last-week': 'Last week',
};
/** With fewer traces on either side, only a large change can be seen. */
const FEW_TRACES = 20;

/** The summary, with the suspect that it starts with as a link. */
function Headline({
  comparison: {
    summary,
    suspects: [first],
  },
  scope,
}: {
  comparison: Comparison;
  scope: Scope;
}) {
  if (!first || !summary.startsWith(first.service)) return summary;
  return (
    <>
      <Link href={hopLink(first.caller, first.service, scope)} className="link font-semibold text-fault">
        {first.service}
      </Link>
      {summary.slice(first.service.length)}
    </>
  );
}

export default dataPage(
  'What changed',
  async ({ db, view, query, later }) => {
    const { range, scope, zone } = view;
    const baseline = BASELINES.find((name) => name === query.get('baseline')) ?? 'before';
    const earlier = baselineRange(range, baseline);
    const header = {
      title: 'What changed',
      parent: { label: 'Overview', href: overviewLink(scope) },
      controls: await scopeControls(db, view, { allServices: 'Entry services' }),
    };
    const [before, during] = await Promise.all([summary(db, earlier, scope), summary(db, range, scope)]);
    if (!during.requests) {
      return (
        <>
          <PageHeader {...header} />
          <NoRequests path="/compare" view={view} latestMs={await latestRequestMs(db)} />
        </>
      );
    }

    const stepMs = await trafficStep(db, range);
    const [comparison, charts] = await Promise.all([
      whatChanged(db, range, earlier, scope),
      Promise.all(
        [earlier, range].map(async (period) => ({
          range: period,
          points: await timeSeries(db, period, scope, stepMs),
          markers: await chartMarkers(db, period, stepMs),
        })),
      ),
    ]);
    const { suspects, drifting, baselineTraces, incidentTraces } = comparison;
    const fewest = Math.min(baselineTraces, incidentTraces);
    const usualMs = before.p99Ms;
    const tabs = BASELINES.map((name) => ({
      label: LABELS[name],
      href: pageLink('/compare', scope, { baseline: name }),
      current: name === baseline,
    }));
    return (
      <>
        <PageHeader
          {...header}
          headline={<Headline comparison={comparison} scope={scope} />}
          detail={`${countOf(incidentTraces, 'trace')} from ${formatRange(range, zone)}, against ${formatCount(baselineTraces)} from ${formatRange(earlier, zone)}.`}
        />
        <Tabs label="Baseline" tabs={tabs} />
        {!fewest && (
          <Notice>
            {before.requests
              ? 'The baseline has requests, but their traces have expired or have no durations. Choose a later time.'
              : 'Choose another baseline, or drag across a chart to choose a window that has traffic before it.'}
          </Notice>
        )}
        {fewest > 0 && fewest < FEW_TRACES && (
          <Notice>
            There are few traces, so only a large change can be seen. Choose a longer window to see smaller ones.
          </Notice>
        )}
        {suspects.length > 0 && (
          <Card title="What got slower" hint="time spent waiting for another service counts for that service" flush>
            <SuspectTable label="What got slower" suspects={suspects} blamed scope={scope} />
          </Card>
        )}
        <ChangeStats before={before} during={during} scope={scope} />
        <div className="grid gap-4 md:grid-cols-2">
          {charts.map((chart, i) => (
            <Card key={i} title={i ? 'Latency in the window' : 'Latency in the baseline'}>
              <TimeChart
                label={i ? 'Latency in the window' : 'Latency in the baseline'}
                unit="ms"
                stepMs={stepMs}
                series={[SERIES.p99, SERIES.p50]}
                threshold={usualMs === null ? undefined : { value: usualMs, label: 'baseline p99' }}
                requests={{ sort: 'slowest' }}
                height={110}
                {...chart}
              />
            </Card>
          ))}
        </div>
        <div className="grid items-start gap-4 empty:hidden lg:grid-cols-2">
          {during.timeouts > 0 &&
            later(
              async () => <CommonAttributesCard shared={await compareAttributes(db, range, scope)} scope={scope} />,
              { card: COMMON_ATTRIBUTES },
            )}
          {drifting.length > 0 && (
            <Card
              title="Also a little slower"
              hint="much smaller changes, which are probably a side effect of load"
              className="lg:col-span-2"
              flush
            >
              <SuspectTable label="Also a little slower" suspects={drifting} blamed={false} scope={scope} />
            </Card>
          )}
        </div>
      </>
    );
  },
  { traffic: true, exactRange: true },
);
