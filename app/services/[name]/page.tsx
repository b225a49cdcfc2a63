import { fetchedOnlyNotice } from '@/app/_lib/fetched-only-notice';
import { GitCompare, Network } from 'lucide-react';
import { redirect } from 'next/navigation';
import { FilterSelect } from '@/components/filters/filter-select';
import { RangePicker } from '@/components/filters/range-picker';
import { kindOf } from '@/components/map/node-kind';
import { RouteTable } from '@/components/overview/route-table';
import { HopTable } from '@/components/services/hop-table';
import { Badge } from '@/components/ui/badge';
import { ButtonLink } from '@/components/ui/button';
import { PageHeader } from '@/components/ui/page-header';
import { EmptyState } from '@/components/ui/states';
import { routeTotals } from '@/db/queries/traffic/route-totals';
import { serviceGraph } from '@/db/queries/services/service-graph';
import { compareLink, pageLink, serviceLink } from '@/lib/links';
import { hopWaitedFor, pathsOf } from '@/lib/service-map/graph';
import { mapLink } from '@/lib/service-map/links';
import { dataPage } from '../../_lib/data-page';
import { subjectPage } from '../../_lib/subject-page';

export const metadata = { title: 'Service' };

export default dataPage<{ name: string }>(
  'Service',
  async ({ db, view, later, params: { name } }) => {
    const { range, scope } = view;
    const [graph, routes] = await Promise.all([serviceGraph(db, range), routeTotals(db, range, { service: name })]);
    const node = graph.nodes.find((one) => one.name === name);
    const named = !node && graph.edges.find(({ peers }) => peers.includes(name));
    if (named) redirect(serviceLink(named.callee, scope));
    const parent = { label: 'Services', href: pageLink('/services', scope, { route: null }) };
    if (!node) {
      return (
        <>
          <PageHeader title={name} parent={parent} controls={<RangePicker view={view} />} />
          <EmptyState title="It neither served nor got a call in this range">
            <ButtonLink href={parent.href}>List the services that did</ButtonLink>
          </EmptyState>
        </>
      );
    }

    const callers = graph.edges.filter(({ callee }) => callee === name);
    const paths = pathsOf(callers);
    const serves = routes.length > 0;
    const { headline, inCommon, panels } = await subjectPage(db, view, later, {
      subject: serves ? { service: name, route: scope.route } : { paths },
      culprit: { service: name },
      causedTimeouts: node.causedTimeouts,
      // It is counted over all routes.
      givenUp: serves && scope.route ? 0 : node.givenUp,
      waitedFor: hopWaitedFor(graph, name),
      traced: serves ? { paths, hasOtherCallers: false } : undefined,
    });
    return (
      <>
        <PageHeader
          parent={parent}
          title={
            <>
              {name} <Badge>{kindOf(node).label}</Badge>
            </>
          }
          controls={
            <>
              <ButtonLink href={compareLink({ ...scope, service: serves ? name : undefined })}>
                <GitCompare aria-hidden /> What changed
              </ButtonLink>
              <ButtonLink href={mapLink(name, scope)}>
                <Network aria-hidden /> On the map
              </ButtonLink>
              {serves && (
                <FilterSelect
                  name="route"
                  label="Route"
                  all="All routes"
                  options={routes.map(({ route }) => route).sort()}
                />
              )}
              <RangePicker view={view} />
            </>
          }
          headline={headline}
          detail={
            <>
              {!serves && 'It sent no spans, so this is what its callers saw. '}
              {inCommon}
            </>
          }
        />
        {await fetchedOnlyNotice(db, range, name)}
        {panels}
        <HopTable title="Its callers" edges={callers} scope={scope} />
        <HopTable title="Its dependencies" edges={graph.edges.filter(({ caller }) => caller === name)} scope={scope} />
        {serves && <RouteTable routes={routes} scope={scope} />}
      </>
    );
  },
  { traffic: true },
);
