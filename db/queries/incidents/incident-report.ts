import type { Database } from '@/db/engine/database';
import { raw, sql } from '@/db/engine/sql';
import { counts } from '@/db/fragments/counts';
import { idSet } from '@/db/fragments/ids';
import { during, stepOf, widened } from '@/db/fragments/time';
import { timedOutRequests } from '@/db/fragments/attributed-verdicts';
import { chartStep } from '@/lib/charts/buckets';
import type { Verdict } from '@/lib/diagnosis/verdict';
import { incidentRange, type Incident } from '@/lib/incidents/incident';
import { surroundings, type IncidentReport } from '@/lib/incidents/report';
import { BREAKER_REACH_MS, DEPLOY_REACH_MS, incidentTimeline } from '@/lib/incidents/timeline';
import { MINUTE_MS, type TimeRange } from '@/lib/time-range';
import { sumBy } from '@/lib/collections';
import { changesIn } from '../changes/changes';
import { diagnosisSampled } from '../diagnoser/diagnoser-status';
import { figuresBy } from '../traffic/figures';
import { incidentExplanation } from '../reasons/incident-reasons';
import { breakerTransitions } from '../resilience/breakers';
import { newVersions } from '../services/new-versions';
import { compareAttributes } from '../compare/common-attributes';
import { attributionOf } from './attribution';
import { trafficStep } from '../traffic/busy';

const entriesOf = ({ routes }: Incident): string[] => [...new Set(routes.map(({ service }) => service))];

const hasSpansIn = async (db: Database, range: TimeRange): Promise<boolean> =>
  (await db.query(sql`SELECT 1 FROM spans WHERE ${during(range)} LIMIT 1`)).length > 0;

async function chartOf(db: Database, incident: Incident, range: TimeRange): Promise<IncidentReport['chart']> {
  // Steps under a minute are read from spans, which expire long before the incident does.
  const stepMs = (await hasSpansIn(db, range)) ? await trafficStep(db, range) : Math.max(MINUTE_MS, chartStep(range));
  const services = entriesOf(incident);
  const attribution = await attributionOf(db, range);
  const key = sql`(${stepOf(raw('time_ms'), stepMs)}, route IN ${incident.routes.map(({ route }) => route)})`;
  const [steps, blamed] = await Promise.all([
    figuresBy<[timeMs: number, affected: number]>(db, range, { services }, { key, stepMs }),
    db.query<{ timeMs: number; timeouts: number }>(sql`
      SELECT ${stepOf(raw('intDiv(start_us, 1000)'), stepMs)} AS timeMs, round(sum(weight)) AS timeouts
      FROM ${timedOutRequests(range, { services }, attribution, { service: incident.service })} GROUP BY timeMs`),
  ]);
  const blamedAt = new Map(blamed.map(({ timeMs, timeouts }) => [timeMs, timeouts]));
  const points = steps
    .filter(({ key: [, affected], requests }) => affected && requests > 0)
    .map(({ key: [timeMs], ...figures }) => {
      const timeouts = Math.min(figures.timeouts, blamedAt.get(timeMs) ?? 0);
      return { ...figures, timeMs, timeouts, otherTimeouts: figures.timeouts - timeouts };
    });
  return { range, stepMs, points: points.sort((a, b) => a.timeMs - b.timeMs) };
}

async function routesOf(db: Database, incident: Incident): Promise<IncidentReport['routes']> {
  const totals = await db.query<{ service: string; route: string; requests: number }>(sql`
    SELECT service, route, round(sum(weight)) AS requests
    FROM ${counts(incidentRange(incident), { side: 'server', services: entriesOf(incident) })} GROUP BY service, route`);
  return incident.routes.map((own) => {
    const total = totals.find(({ service, route }) => service === own.service && route === own.route);
    // Once raw spans have expired, the part minutes at either end are not counted.
    return { ...own, requests: Math.max(own.timeouts, total?.requests ?? 0) };
  });
}

const shareOf = ({ timeouts }: Incident, routes: IncidentReport['routes']): number =>
  Math.min(1, timeouts / sumBy(routes, ({ requests }) => requests));

/** Of its routes' requests, the share that timed out on its hop. */
export async function incidentShare(db: Database, incident: Incident): Promise<number> {
  return shareOf(incident, await routesOf(db, incident));
}

async function exampleVerdict(db: Database, { examples }: Incident): Promise<IncidentReport['verdict']> {
  const [row] = await db.query<{ verdict: string }>(sql`
    SELECT verdict FROM verdicts FINAL WHERE trace_id IN ${idSet(examples.map(({ traceId }) => traceId))}
    ORDER BY JSONExtractString(verdict, 'confidence') = 'high' DESC, JSONExtractString(verdict, 'request', 'startTime')
    LIMIT 1`);
  if (!row?.verdict) return null;
  const { summary, nextSteps } = JSON.parse(row.verdict) as Verdict;
  return { summary, nextSteps };
}

export async function incidentReport(db: Database, incident: Incident): Promise<IncidentReport> {
  const [range, around] = [incidentRange(incident), surroundings(incident, Date.now())];
  const [chart, routes, shared, versions, changes, transitions, verdict, sampled, explanation] = await Promise.all([
    chartOf(db, incident, around),
    routesOf(db, incident),
    compareAttributes(db, range, {}, { service: incident.service }),
    newVersions(db, widened(range, DEPLOY_REACH_MS)),
    changesIn(db, widened(range, DEPLOY_REACH_MS)),
    breakerTransitions(db, widened(range, BREAKER_REACH_MS)),
    exampleVerdict(db, incident),
    diagnosisSampled(db, range),
    incidentExplanation(db, incident),
  ]);
  const onPath = new Set([incident.service, ...incident.callers, ...entriesOf(incident), ...shared.services]);
  const guardsPath = ({ service, target }: { service: string; target: string }) =>
    target === incident.service || onPath.has(service);
  const timeline = incidentTimeline(incident, {
    steps: chart.points,
    stepMs: chart.stepMs,
    versions: versions.filter(({ service }) => onPath.has(service)),
    // CI may know a service by another name than its telemetry does, so no change is left out for its name.
    changes,
    transitions: transitions.filter(guardsPath),
  });
  const { reason, chart: reasonChart } = explanation;
  return {
    incident: { ...incident, reason },
    routes,
    share: shareOf(incident, routes),
    chart,
    reasonChart,
    timeline,
    shared,
    verdict,
    diagnosisSampled: sampled,
  };
}
