import { RuntimeCard } from '@/components/reasons/runtime-card';
import { HurtRoutesCard } from '@/components/services/hurt-routes-card';
import { LoadSentence } from '@/components/services/load-sentence';
import { once } from '@/db/asking-once';
import type { Database } from '@/db/engine/database';
import { culprits } from '@/db/queries/traffic/culprits';
import { serviceRuntimeOverview } from '@/db/queries/reasons/service-runtime';
import { hurtRoutes } from '@/db/queries/services/hurt-routes';
import { trafficStep } from '@/db/queries/traffic/busy';
import { inRangeWords } from '@/lib/range-presets';
import { rangeWithData } from '@/db/queries/traffic/range-with-data';
import { COMMON_ATTRIBUTES } from '@/components/common-attributes/card';
import { CommonAttributesSentence } from '@/components/common-attributes/sentence';
import { chartMarkers } from './chart-markers';
import type { View } from './data-page';
import {
  bothEndsPanel,
  instancePanels,
  latencyPanels,
  phasePanel,
  commonAttributesPanel,
  type PageSubject,
} from './subject-panels';
import { samplingNotice } from './sampling-notice';
import type { Later } from './later';

/** What the service page and the hop page have in common. */
export async function subjectPage(db: Database, view: View, later: Later, page: PageSubject) {
  const { range, scope, zone } = view;
  const { subject, culprit, causedTimeouts, givenUp } = page;
  const charted = await rangeWithData(db, range);
  const stepMs = await trafficStep(db, charted);
  const services = culprit.caller ? [culprit.caller, culprit.service] : [culprit.service];
  const context = {
    ...page,
    db,
    view,
    chart: { range: charted, stepMs, markers: await chartMarkers(db, range, stepMs, services) },
  };
  const [latency, [ownCulprit]] = await Promise.all([
    latencyPanels(context),
    culprits(db, range, 'service' in subject ? subject : { service: culprit.service }, {
      outcomes: ['timeout'],
      limit: 1,
    }),
  ]);
  const compared = () => once(db, ['common attributes'], () => commonAttributesPanel(context));
  async function hurtRoutesCard() {
    const routes = await hurtRoutes(db, range, culprit);
    const blamed = { culprit: culprit.service, caller: culprit.caller };
    return (
      routes.length > 0 && (
        <HurtRoutesCard title="Routes that it hurts" routes={routes} culprit={blamed} scope={scope} />
      )
    );
  }
  async function runtimeCard(service: string) {
    const runtime = await serviceRuntimeOverview(db, charted, service, stepMs);
    return <RuntimeCard runtime={runtime} chart={{ range: charted, stepMs }} />;
  }
  const headline = (
    <LoadSentence
      name={culprit.service}
      load={latency.load}
      noun={'paths' in subject ? 'call' : 'request'}
      when={inRangeWords(scope, range, zone)}
      culprit={ownCulprit ?? page.waitedFor}
      {...{ causedTimeouts, givenUp, scope }}
    />
  );
  const panels = (
    <>
      {await samplingNotice(
        db,
        range,
        'paths' in subject ? subject.paths.map(({ caller }) => caller) : [subject.service],
      )}
      {latency.panels}
      <div className="grid items-start gap-4 xl:grid-cols-2">
        <div className="flex min-w-0 flex-col gap-4">
          {latency.panels && later(() => instancePanels(context), { card: 'the instances' })}
          {page.traced?.paths.length ? later(() => bothEndsPanel(context), { card: 'both ends of its calls' }) : null}
        </div>
        <div className="flex min-w-0 flex-col gap-4">
          {later(hurtRoutesCard, { card: 'the routes that it hurts' })}
          {later(() => phasePanel(context), { card: 'where it times out' })}
          {later(async () => (await compared()).panel, { card: COMMON_ATTRIBUTES })}
        </div>
      </div>
      {'service' in subject && later(() => runtimeCard(subject.service), { card: 'its runtime metrics' })}
    </>
  );
  const inCommon = later(async () => (
    <CommonAttributesSentence commonAttributes={(await compared()).commonAttributes} />
  ));
  return { headline, inCommon, panels };
}
