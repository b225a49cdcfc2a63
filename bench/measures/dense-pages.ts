import { maxBy } from '@/lib/collections';
import { pageLink, withRange } from '@/lib/links';
import { weekAt } from '@/lib/reports/week';
import { FAILING_DATABASE, outageIn, WAITING_SERVICE } from '../data/dense-hour';
import { loadPage, type PageTime } from '../harness/pages';
import { check, ms, times } from '../harness/report';
import { progress, type Run } from '../harness/run';
import { withServer, type Server } from '../harness/server';
import { median } from '../harness/timing';
import { denseSets, loadedOf, type DenseSet } from './dense-set';

const OVERVIEW = 'Overview';
const LOADS = 5;

/** Paths by name. Each page must name the database that failed. */
type Pages = Map<string, string>;
type Times = Map<string, PageTime>;

async function pagesOf(set: DenseSet, server: Server): Promise<Pages> {
  const { hour } = loadedOf(set);
  const link = (path: string, query = {}, range = hour) => pageLink(path, withRange({}, range), query);
  const answer = await fetch(server.url + link('/api/v1/incidents'));
  type Incident = { id: string; service: string; examples: { traceId: string }[] };
  const { incidents } = (await answer.json()) as { incidents: Incident[] };
  const incident = incidents.find(({ service }) => service === FAILING_DATABASE);
  if (!incident) throw new Error(`No incident names ${FAILING_DATABASE}.`);
  const paths = {
    [OVERVIEW]: link('/'),
    'Timed-out requests': link('/requests', { outcome: 'timeout' }),
    'Attribute contains text': link('/requests', { attr: 'db.query.text~carts' }),
    Trace: `/traces/${incident.examples[1]!.traceId}`,
    Map: link('/map'),
    Service: link(`/services/${WAITING_SERVICE}`),
    Database: link(`/services/${FAILING_DATABASE}`),
    Hop: link('/hops', { caller: WAITING_SERVICE, callee: FAILING_DATABASE }),
    Incident: `/incidents/${incident.id}`,
    'What changed': link('/compare', {}, outageIn(hour)),
    Budgets: link('/budgets'),
    'Weekly report': `/reports/${weekAt(hour.toMs - 1, 'UTC').id}`,
  };
  return new Map(Object.entries(paths));
}

async function timePages(server: Server, pages: Pages): Promise<Times> {
  const results: Times = new Map();
  for (const [name, path] of pages) {
    const loads: PageTime[] = [];
    for (let i = 0; i <= LOADS; i++) loads.push(await loadPage(server.url + path, FAILING_DATABASE));
    const medianOf = (key: keyof PageTime) => median(loads.slice(1).map((load) => load[key]));
    results.set(name, { headlineMs: medianOf('headlineMs'), wholeMs: medianOf('wholeMs') });
  }
  return results;
}

async function timeSet(set: DenseSet) {
  progress(`pages of ${set.label}`);
  const [pages, anew] = await withServer(set.dataDir, { pages: true, sharePages: false }, async (server) => {
    const pages = await pagesOf(set, server);
    return [pages, await timePages(server, pages)] as const;
  });
  return withServer(set.dataDir, { pages: true }, async (server) => {
    const path = pages.get(OVERVIEW)!;
    return { anew, first: await loadPage(server.url + path, FAILING_DATABASE), shared: await timePages(server, pages) };
  });
}

function reportSlowest(run: Run, measure: string, pages: Times, key: keyof PageTime): void {
  const [name, slowest] = maxBy([...pages], ([, time]) => time[key])!;
  const overviewMs = pages.get(OVERVIEW)![key];
  const ratio = slowest[key] / overviewMs;
  run.report({
    measure,
    hopwatch: `${ms(slowest[key])} (${name})`,
    baseline: ms(overviewMs),
    ratio: times(ratio),
    ...check(ratio, '≤', 3),
  });
}

/** Each page with ten times the traffic in the same hour: rendered anew, and as its watchers get it. */
export async function measureDensePages(run: Run): Promise<void> {
  const [light, dense] = [denseSets(run)[0]!, denseSets(run).at(-1)!];
  const [before, after] = [await timeSet(light), await timeSet(dense)];
  const sizes = `${dense.label} against ${light.label}`;
  const shown = ({ wholeMs, headlineMs }: PageTime) => `${ms(wholeMs)}; headline ${ms(headlineMs)}`;
  function reportGrowth(measure: string, from: PageTime, to: PageTime): void {
    const ratio = to.wholeMs / from.wholeMs;
    run.report({ measure, hopwatch: shown(to), baseline: shown(from), ratio: times(ratio), ...check(ratio, '≤', 2) });
  }
  for (const [name, time] of after.anew) reportGrowth(`${name}, rendered anew, ${sizes}`, before.anew.get(name)!, time);
  reportGrowth(`${OVERVIEW}, first after a start, ${sizes}`, before.first, after.first);
  const [name, time] = maxBy([...after.shared], ([page, { wholeMs }]) => wholeMs / before.shared.get(page)!.wholeMs)!;
  reportGrowth(`The shared page that grows most (${name}), ${sizes}`, before.shared.get(name)!, time);

  reportSlowest(run, `Slowest page against the overview, rendered anew, ${dense.label}`, after.anew, 'wholeMs');
  reportSlowest(
    run,
    `Slowest headline against the overview's, rendered anew, ${dense.label}`,
    after.anew,
    'headlineMs',
  );
  reportSlowest(run, `Slowest page against the overview, shared, ${dense.label}`, after.shared, 'wholeMs');
}
