import { Network } from 'lucide-react';
import { redirect } from 'next/navigation';
import { RangePicker } from '@/components/filters/range-picker';
import { StateBadge } from '@/components/resilience/state-badge';
import { HopTable } from '@/components/services/hop-table';
import { ButtonLink } from '@/components/ui/button';
import { Link } from '@/components/ui/link';
import { PageHeader } from '@/components/ui/page-header';
import { EmptyState, Notice } from '@/components/ui/states';
import { serviceGraph } from '@/db/queries/services/service-graph';
import { countOf } from '@/lib/format';
import { pageLink, serviceLink, type Scope } from '@/lib/links';
import { hopWaitedFor, pathsOf, type GraphEdge } from '@/lib/service-map/graph';
import { hopLink, mapLink } from '@/lib/service-map/links';
import { dataPage } from '../_lib/data-page';
import { subjectPage } from '../_lib/subject-page';

export const metadata = { title: 'Hop' };

function Protections({ edge: { caller, retries, breaker }, scope }: { edge: GraphEdge; scope: Scope }) {
  if (!retries && !breaker) return null;
  return (
    <Link href={pageLink('/resilience', scope, { service: caller })} className="link">
      {retries > 0 && `${countOf(retries, 'retry', 'retries')}. `}
      {breaker && (
        <>
          Its breaker opened {countOf(breaker.trips, 'time')}, and is <StateBadge state={breaker.state} />
        </>
      )}
    </Link>
  );
}

export default dataPage(
  'Hop',
  async ({ db, view, later, query }) => {
    const { range, scope } = view;
    const [caller, callee] = [query.get('caller'), query.get('callee')];
    if (!caller || !callee) redirect(mapLink(caller || callee || undefined, scope));
    const graph = await serviceGraph(db, range);
    const edge = graph.edges.find((one) => one.caller === caller && one.callee === callee);
    // A verdict names the address that was called, and the hop goes by its service.
    const named = !edge && graph.edges.find((one) => one.caller === caller && one.peers.includes(callee));
    if (named) redirect(hopLink(caller, named.callee, scope));
    const end = (name: string) => (
      <Link href={serviceLink(name, scope)} className="link">
        {name}
      </Link>
    );
    const header = {
      parent: { label: 'Services', href: pageLink('/services', scope) },
      title: (
        <>
          {end(caller)} → {end(callee)}
        </>
      ),
      controls: (
        <>
          <ButtonLink href={mapLink(callee, scope)}>
            <Network aria-hidden /> On the map
          </ButtonLink>
          <RangePicker view={view} />
        </>
      ),
    };
    if (!edge) {
      return (
        <>
          <PageHeader {...header} />
          <EmptyState title="No call went this way in this range">
            <ButtonLink href={serviceLink(callee, scope)}>See who did call it</ButtonLink>
          </EmptyState>
        </>
      );
    }

    const paths = pathsOf([edge]);
    const isTraced = graph.nodes.some(({ name, kind }) => name === callee && kind === 'service');
    const hasOtherCallers = graph.edges.some((other) => other !== edge && other.callee === callee);
    const byCallee = isTraced && !paths.length;
    const { headline, inCommon, panels } = await subjectPage(db, view, later, {
      subject: byCallee ? { service: callee } : { paths },
      culprit: { service: callee, caller },
      causedTimeouts: edge.causedTimeouts,
      givenUp: edge.givenUp,
      waitedFor: hopWaitedFor(graph, callee),
      traced: isTraced ? { paths, hasOtherCallers } : undefined,
    });
    return (
      <>
        <PageHeader
          {...header}
          headline={headline}
          detail={
            <>
              {!isTraced && `${callee} sent no spans, so only the caller’s side is known. `}
              {inCommon} <Protections edge={edge} scope={scope} />
            </>
          }
        />
        {byCallee && (
          <Notice>
            The calls from {caller} to {callee} cannot be told apart from its other calls. So these figures cover all
            the requests that {callee} served.
          </Notice>
        )}
        {panels}
        <HopTable
          title={`What ${callee} calls`}
          edges={graph.edges.filter((next) => next.caller === callee)}
          scope={scope}
        />
      </>
    );
  },
  { traffic: true },
);
