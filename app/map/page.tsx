import { ArrowRight } from 'lucide-react';
import { FilterSelect } from '@/components/filters/filter-select';
import { RangePicker } from '@/components/filters/range-picker';
import { ServiceMap } from '@/components/map/service-map';
import { CulpritSentence } from '@/components/services/culprit-sentence';
import { HopTable } from '@/components/services/hop-table';
import { HurtRoutesCard } from '@/components/services/hurt-routes-card';
import { ButtonLink } from '@/components/ui/button';
import { Card } from '@/components/ui/card';
import { PageHeader } from '@/components/ui/page-header';
import { Notice } from '@/components/ui/states';
import { Tabs } from '@/components/ui/tabs';
import { latestRequestMs } from '@/db/queries/requests/latest-request';
import { hurtRoutes } from '@/db/queries/services/hurt-routes';
import { serviceGraph } from '@/db/queries/services/service-graph';
import { countOf } from '@/lib/format';
import { routesInWords } from '@/lib/incidents/wording';
import { pageLink, serviceLink } from '@/lib/links';
import { inRangeWords } from '@/lib/range-presets';
import { mapView, READABLE_NODES } from '@/lib/service-map/focus';
import type { GraphNode } from '@/lib/service-map/graph';
import type { HurtRoute } from '@/lib/service-map/hurt-route';
import { mapLink } from '@/lib/service-map/links';
import { dataPage } from '../_lib/data-page';
import { NoRequests } from '../_lib/no-requests';
import { fetchedOnlyNotice } from '../_lib/fetched-only-notice';
import { samplingNotice } from '../_lib/sampling-notice';

export const metadata = { title: 'Map' };

function SelectedSentence({ node, routes, when }: { node: GraphNode; routes: HurtRoute[]; when: string }) {
  if (!node.causedTimeouts) return `No timeout is blamed on ${node.name} ${when}.`;
  return (
    <>
      <b className="font-semibold text-fault">{node.name}</b> is at fault for {countOf(node.causedTimeouts, 'timeout')}{' '}
      on {routesInWords({ routes: routes.filter(({ timeouts }) => timeouts) })} {when}.
    </>
  );
}

export default dataPage(
  'Map',
  async ({ db, view, query }) => {
    const { range, scope, zone } = view;
    const graph = await serviceGraph(db, range);
    const names = graph.nodes.map(({ name }) => name).sort();
    const controls = (
      <>
        <FilterSelect
          name="node"
          label="Selected service"
          all="Select a service"
          options={names}
          resets={['service', 'route']}
        />
        <RangePicker view={view} />
      </>
    );
    if (!names.length) {
      return (
        <>
          <PageHeader title="Map" controls={controls} />
          <NoRequests path="/map" view={view} latestMs={await latestRequestMs(db)} />
        </>
      );
    }

    const asked = query.get('node') || scope.service;
    const node = graph.nodes.find(({ name }) => name === asked);
    const selected = node?.name;
    const routes = node ? await hurtRoutes(db, range, { service: node.name }) : [];
    const all = query.get('show') === 'all';
    const drawn = mapView(graph, { selected, all });
    const when = inRangeWords(scope, range, zone);
    const tabs = [
      { label: selected ? 'Around it' : 'What matters', href: pageLink('/map', query, { show: null }), current: !all },
      { label: `All ${names.length}`, href: pageLink('/map', query, { show: 'all' }), current: all },
    ];
    return (
      <>
        <PageHeader
          title="Map"
          controls={controls}
          headline={
            node ? (
              <SelectedSentence node={node} routes={routes} when={when} />
            ) : (
              <CulpritSentence graph={graph} when={when} linkTo={(name) => mapLink(name, scope)} />
            )
          }
        />
        {(await fetchedOnlyNotice(db, range)) ?? (await samplingNotice(db, range))}
        {asked && !node && <Notice>{asked} neither served nor got a call in this range.</Notice>}
        <Card
          title={
            drawn.nodes.length < names.length ? `${drawn.nodes.length} of ${names.length} services` : 'Who calls whom'
          }
          hint="select a service or the label of a hop to see more"
          actions={names.length > READABLE_NODES && <Tabs label="How much to draw" tabs={tabs} />}
          flush
        >
          <ServiceMap view={drawn} selected={selected} scope={scope} />
        </Card>
        {selected && (
          <HurtRoutesCard
            title={`Routes that ${selected} hurts`}
            routes={routes}
            culprit={{ culprit: selected }}
            scope={scope}
            actions={
              <ButtonLink small href={serviceLink(selected, scope)}>
                Service page <ArrowRight aria-hidden />
              </ButtonLink>
            }
          />
        )}
        <HopTable
          title={selected ? `Hops of ${selected}` : 'Hops'}
          edges={graph.edges.filter(({ caller, callee }) => !selected || caller === selected || callee === selected)}
          scope={scope}
        />
      </>
    );
  },
  { traffic: true },
);
