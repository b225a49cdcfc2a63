import { SERIES } from '@/components/charts/series';
import { TimeChart } from '@/components/charts/time-chart';
import { ExamplesCard } from '@/components/incidents/examples-card';
import { TimelineCard, timelineMarkers } from '@/components/incidents/timeline-card';
import { ReasonCard } from '@/components/reasons/reason-card';
import { HurtRoutesCard } from '@/components/services/hurt-routes-card';
import { CommonAttributesCard } from '@/components/common-attributes/card';
import { Notice } from '@/components/ui/states';
import { incidentRange, quietMs, type Incident } from '@/lib/incidents/incident';
import { nextStepsOf, type IncidentReport } from '@/lib/incidents/report';
import { withRange } from '@/lib/links';
import { asRates } from '@/lib/overview/figures';

/** The filters that list an incident's requests. */
export function incidentFilters(incident: Incident) {
  const { service, route } = incident.routes[0]!;
  return {
    during: withRange({}, incidentRange(incident)),
    culprit: { culprit: incident.service },
    onItsRoute: incident.routes.length === 1 ? { service, route } : {},
  };
}

/** The evidence under an incident's headline. */
export function IncidentCards({ report }: { report: IncidentReport }) {
  const { incident, chart, timeline, shared } = report;
  const { during, culprit, onItsRoute } = incidentFilters(incident);
  const open = incident.status === 'open';
  return (
    <>
      {report.diagnosisSampled && (
        <Notice tone="timeout">Too many requests failed to diagnose them all, so these counts are too low.</Notice>
      )}
      <ReasonCard
        reason={report.incident.reason!}
        chart={report.reasonChart}
        axis={{ range: chart.range, stepMs: chart.stepMs, requests: { outcome: 'not-ok', ...onItsRoute } }}
        nextSteps={nextStepsOf(report)}
        timeouts={
          <TimeChart
            label="Timeouts on the affected routes"
            unit="share"
            range={chart.range}
            stepMs={chart.stepMs}
            points={chart.points.map((point) => ({
              ...asRates(point),
              otherTimeouts: point.otherTimeouts / point.requests,
            }))}
            series={[
              { key: 'timeouts', label: 'This incident', tone: 'timeout', kind: 'bar' },
              { key: 'otherTimeouts', label: 'Other timeouts', tone: 'neutral', kind: 'bar' },
              SERIES.errors,
              SERIES.degraded,
            ]}
            markers={timelineMarkers(timeline)}
            requests={{ outcome: 'not-ok', ...onItsRoute }}
            height={110}
          />
        }
      />
      <div className="grid items-start gap-4 lg:grid-cols-2">
        <div className="flex min-w-0 flex-col gap-4">
          <TimelineCard timeline={timeline} open={open && !quietMs(incident)} />
          <HurtRoutesCard
            title="Affected routes"
            routes={report.routes.map((row) => ({ ...row, estimated: incident.estimated }))}
            culprit={culprit}
            scope={during}
          />
        </div>
        <div className="flex min-w-0 flex-col gap-4">
          <CommonAttributesCard shared={shared} scope={during} culprit={culprit} />
          <ExamplesCard incident={incident} verdict={report.verdict} />
        </div>
      </div>
    </>
  );
}
