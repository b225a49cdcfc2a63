import { maxBy } from '@/lib/collections';
import { byCulpritService } from '@/lib/incidents/culprits';
import { incidentRange, involves, quietMs, type Incident } from '@/lib/incidents/incident';
import { OUTCOME_OF_FAILURE_KIND, type Headline } from '@/lib/overview/headline';
import type { FailureKind, Spike } from '@/lib/overview/timeout-spike';
import type { TimeRange } from '@/lib/time-range';
import type { Database } from '../../engine/database';
import { incidents } from '../incidents/incidents';
import { ALL_HOPS, culprits } from '../traffic/culprits';
import { routeTotals, type RouteTotals } from '../traffic/route-totals';

/** The incident that the overview leads with: the largest that is open, or else the largest. */
function leadingIncident(found: Incident[]): Incident | undefined {
  const open = found.filter(({ status }) => status === 'open');
  return maxBy(open.length ? open : found, ({ timeouts }) => timeouts);
}

function spikeOf(incident: Incident, range: TimeRange, nowMs: number): Spike {
  const lastsToTheEnd = incidentRange(incident).toMs >= Math.min(range.toMs, nowMs);
  const ongoing = incident.status === 'open' && !quietMs(incident) && lastsToTheEnd;
  return {
    fromMs: Math.max(range.fromMs, incident.startMs),
    toMs: ongoing ? range.toMs : Math.min(range.toMs, incident.lastTimeoutMs + 1),
    ongoing,
  };
}

/** Which route fails most during an incident, a spike or else the whole range, and which service causes that. */
export async function overviewHeadline(
  db: Database,
  range: TimeRange,
  scope: { service?: string; route?: string },
  { failureKind, ...whole }: { failureKind: FailureKind; spike: Spike | null; routes: RouteTotals[] },
): Promise<Headline | null> {
  const nowMs = Date.now();
  const found = failureKind === 'timeouts' ? await incidents(db, range, nowMs) : [];
  const incident = leadingIncident(found.filter((one) => involves(one, scope) && one.lastTimeoutMs >= range.fromMs));
  const spike = incident ? spikeOf(incident, range, nowMs) : whole.spike;
  const routes = spike ? await routeTotals(db, spike, scope) : whole.routes;
  const sum = (rows: RouteTotals[], key: FailureKind | 'requests') => rows.reduce((total, row) => total + row[key], 0);
  const worst = routes.find((row) => row[failureKind] > sum(routes, failureKind) / 2);
  const described = worst ? [worst] : routes;
  const count = sum(described, failureKind);
  if (!count) return null;

  const route = worst ? { service: worst.service, route: worst.route } : null;
  const outcomes = [OUTCOME_OF_FAILURE_KIND[failureKind]];
  const [top] = byCulpritService(await culprits(db, spike ?? range, route ?? scope, { outcomes, limit: ALL_HOPS }));
  return {
    failureKind,
    spike,
    route,
    count,
    share: count / sum(described, 'requests'),
    culprit: top ? { ...top, share: Math.min(1, top.count / count), example: top.examples[0] } : null,
    incident: incident && incident.service === top?.service ? incident : undefined,
  };
}
