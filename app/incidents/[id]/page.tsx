import { ArrowRight, GitCompare, List, Network } from 'lucide-react';
import { notFound } from 'next/navigation';
import { LiveRefresh } from '@/components/filters/live-refresh';
import { IncidentSentence } from '@/components/incidents/incident-sentence';
import { StatusBadge } from '@/components/incidents/status-badge';
import { CommonAttributesSentence } from '@/components/common-attributes/sentence';
import { ButtonLink } from '@/components/ui/button';
import { CAUSE_LABELS } from '@/components/ui/cause-label';
import { CopyButton } from '@/components/ui/copy';
import { PageHeader } from '@/components/ui/page-header';
import { once } from '@/db/asking-once';
import { incidentReport, incidentShare } from '@/db/queries/incidents/incident-report';
import { incidentById } from '@/db/queries/incidents/incidents';
import { runtime } from '@/db/runtime';
import { incidentRange, timeOfIncidentId, type Incident } from '@/lib/incidents/incident';
import { incidentMarkdown } from '@/lib/incidents/markdown';
import { surroundings } from '@/lib/incidents/report';
import { incidentFacts } from '@/lib/incidents/wording';
import { compareLink, requestsLink, traceLink, withRange } from '@/lib/links';
import { mapLink } from '@/lib/service-map/links';
import { IncidentCards, incidentFilters } from '@/components/incidents/incident-cards';
import { HOUR_MS, type TimeRange } from '@/lib/time-range';
import { dataPage } from '../../_lib/data-page';
import { syntheticNotice } from '../../_lib/synthetic-notice';
import { reasonSentence } from '../../_lib/reason-sentence';

export const metadata = { title: 'Incident' };

const REFRESH_MS = 30_000;

function aroundStart(id: string): TimeRange | null {
  const startMs = timeOfIncidentId(id);
  return startMs === null ? null : { fromMs: startMs - HOUR_MS / 2, toMs: startMs + HOUR_MS / 2 };
}

/** What the verdicts say. It is shown when no reason says more. */
function causeSentence({ cause, operation, callers }: Incident): string {
  if (cause === 'unknown') return '';
  return `${CAUSE_LABELS[cause]}${operation && callers.length < 2 ? `: ${operation}` : ''}. `;
}

export default dataPage<{ id: string }>(
  'Incident',
  async ({ db, view, params, later }) => {
    const incident = (await incidentById(db, params.id)) ?? notFound();
    const share = await incidentShare(db, incident);
    const { during, culprit, onItsRoute } = incidentFilters(incident);
    const around = withRange({}, surroundings(incident, Date.now()));
    const example = incident.examples[0]!;
    const reported = () => once(db, ['incident report'], () => incidentReport(db, incident));
    async function copyButton() {
      const markdown = incidentMarkdown(await reported(), { baseUrl: runtime().settings.publicUrl, zone: view.zone });
      return <CopyButton text={markdown} label="Copy as Markdown" />;
    }
    return (
      <>
        {await syntheticNotice(incidentRange(incident))}
        <PageHeader
          parent={{ label: 'Incidents', href: '/incidents' }}
          title={
            <>
              {incident.id} <StatusBadge incident={incident} />
            </>
          }

          headline={
            <>
              <IncidentSentence incident={incident} share={share} scope={around} />
              {later(() => reasonSentence(db, incident))}
            </>
          }
          detail={
            <>
              <p>
                {later(async () => !(await reasonSentence(db, incident)) && causeSentence(incident))}
                {incidentFacts(incident).join(' ')}{' '}
                {later(async () => (
                  <CommonAttributesSentence commonAttributes={(await reported()).shared.commonAttributes} />
                ))}
              </p>
              <div className="flex flex-wrap gap-2 pt-2.5 text-ink">
                <ButtonLink variant="primary" href={traceLink(example.traceId, example.spanId)}>
                  Open an example trace <ArrowRight aria-hidden />
                </ButtonLink>
                <ButtonLink href={compareLink({ ...during, ...onItsRoute })}>
                  <GitCompare aria-hidden /> What changed
                </ButtonLink>
                <ButtonLink href={requestsLink(during, { outcome: 'timeout', ...culprit })}>
                  <List aria-hidden /> Requests
                </ButtonLink>
                <ButtonLink href={mapLink(incident.service, during)}>
                  <Network aria-hidden /> On the map
                </ButtonLink>
                {later(copyButton)}
              </div>
            </>
          }
        />
        {later(
          async () => (
            <IncidentCards report={await reported()} />
          ),
          { card: 'the evidence' },
        )}
        {incident.status === 'open' && <LiveRefresh everyMs={REFRESH_MS} />}
      </>
    );
  },
  { traffic: ({ id }) => aroundStart(id), ranged: false },
);
