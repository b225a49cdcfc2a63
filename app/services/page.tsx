import { RangePicker } from '@/components/filters/range-picker';
import { CulpritSentence } from '@/components/services/culprit-sentence';
import { ServiceTable } from '@/components/services/service-table';
import { Card } from '@/components/ui/card';
import { PageHeader } from '@/components/ui/page-header';
import { latestRequestMs } from '@/db/queries/requests/latest-request';
import { serviceGraph } from '@/db/queries/services/service-graph';
import { serviceLink } from '@/lib/links';
import { inRangeWords } from '@/lib/range-presets';
import { dataPage } from '../_lib/data-page';
import { NoRequests } from '../_lib/no-requests';
import { fetchedOnlyNotice } from '../_lib/fetched-only-notice';
import { samplingNotice } from '../_lib/sampling-notice';

export const metadata = { title: 'Services' };

export default dataPage(
  'Services',
  async ({ db, view }) => {
    const { range, scope, zone } = view;
    const graph = await serviceGraph(db, range);
    const controls = <RangePicker view={view} />;
    if (!graph.nodes.length) {
      return (
        <>
          <PageHeader title="Services" controls={controls} />
          <NoRequests path="/services" view={view} latestMs={await latestRequestMs(db)} />
        </>
      );
    }
    return (
      <>
        <PageHeader
          title="Services"
          controls={controls}
          headline={
            <CulpritSentence
              graph={graph}
              when={inRangeWords(scope, range, zone)}
              linkTo={(name) => serviceLink(name, scope)}
            />
          }
        />
        {(await fetchedOnlyNotice(db, range)) ?? (await samplingNotice(db, range))}
        <Card flush>
          <ServiceTable graph={graph} scope={scope} />
        </Card>
      </>
    );
  },
  { traffic: true },
);
