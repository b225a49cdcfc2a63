import type { Database } from '@/db/engine/database';
import type { Policies } from '@/lib/budgets/policy';
import { creepingHops, recoveryOf, topCulprits } from '@/lib/reports/rankings';
import type { Report, ReportedSlo, ReportFacts, Traffic } from '@/lib/reports/report';
import { caveatsOf, summaryOf } from '@/lib/reports/summary';
import { daysOf, isoIn, shiftWeek, stretchBefore, type Week } from '@/lib/reports/week';
import { attainmentOf, type Slo } from '@/lib/slo/slo';
import type { TimeRange } from '@/lib/time-range';
import { budgets } from '../budgets/budgets';
import { peerDurations } from '../budgets/hop-evidence';
import { sightingsIn } from '../budgets/kept-sightings';
import { culprits } from '../culprits';
import { breakers } from '../resilience/breakers';
import { fallbackHops } from '../resilience/fallback-hops';
import { servicesInScope } from '../services';
import { sloCounts } from '../slo-counts';
import { incidents } from '../triage/incidents';
import { syntheticHistory } from './synthetic-history';
import { elapsedPart, trafficIn, weekTraffic } from './traffic';

const TREND_WEEKS = 6;
const CREEP_WEEKS = 4;
const RANKED_CULPRITS = 1000;

export interface ReportOptions {
  slos: Slo[];
  policies: Policies;
  baseUrl: string;
}

declare module '@/db/runtime' {
  interface Actions {
    /** From the server's config. */
    reportOptions(): ReportOptions & { zone: string };
  }
}

const blamedIn = async (db: Database, range: TimeRange, services: string[]) =>
  services.length ? culprits(db, range, { services }, { limit: RANKED_CULPRITS }) : [];

async function objective(db: Database, slo: Slo, range: TimeRange, before: TimeRange): Promise<ReportedSlo> {
  const window = { fromMs: Math.max(0, range.toMs - slo.windowMs), toMs: range.toMs };
  const over = async (period: TimeRange) => attainmentOf(slo, await sloCounts(db, slo, period));
  const [now, previous, rolling] = await Promise.all([over(range), over(before), over(window)]);
  return { ...slo, ...now, previousAttainment: previous.attainment, windowBudgetLeft: rolling.budgetLeft };
}

const activeDays = (days: Traffic[]): number => days.filter(({ requests }) => requests).length;

async function trafficAndBlame(db: Database, week: Week, nowMs: number) {
  const measured = await Promise.all(
    Array.from({ length: TREND_WEEKS }, (_, i) => weekTraffic(db, shiftWeek(week, i + 1 - TREND_WEEKS), nowMs)),
  );
  const weeks = measured.slice(measured.findIndex(({ traffic }) => traffic.requests));
  const { range, services, traffic } = measured.at(-1)!;
  const { week: _week, from: _from, inProgress, ...totals } = traffic;
  const before = stretchBefore(week, range.toMs);
  const servicesBefore = await servicesInScope(db, before);
  const periods = daysOf(week, range.toMs);

  const [days, daysBefore, [previous], blamed, blamedBefore] = await Promise.all([
    trafficIn(db, periods, services),
    trafficIn(db, daysOf(shiftWeek(week, -1), before.toMs), servicesBefore),
    trafficIn(db, [before], servicesBefore),
    Promise.all(weeks.map((each) => blamedIn(db, each.range, each.services))),
    blamedIn(db, before, servicesBefore),
  ]);
  const hasPrevious = previous!.requests > 0;
  return {
    ...{ inProgress, services, totals, previous: hasPrevious ? previous! : null },
    comparable: hasPrevious && activeDays(days) === activeDays(daysBefore),
    days: periods.map(({ fromMs, toMs }, i) => ({
      from: isoIn(fromMs, week.zone),
      to: isoIn(toMs, week.zone),
      ...days[i]!,
    })),
    trend: weeks.map((each) => each.traffic),
    culprits: topCulprits(blamed, hasPrevious ? blamedBefore : null, totals.timeouts + totals.errors),
  };
}

async function timeoutBudgets(db: Database, week: Week, range: TimeRange, policies: Policies) {
  const earlier = Array.from({ length: CREEP_WEEKS - 1 }, (_, i) => shiftWeek(week, i + 1 - CREEP_WEEKS));
  const [assessed, calls, sightings] = await Promise.all([
    budgets(db, range, policies),
    Promise.all([...earlier, range].map((period) => peerDurations(db, period))),
    sightingsIn(db, { fromMs: earlier[0]!.fromMs, toMs: week.fromMs }),
  ]);
  return { creepingHops: creepingHops(assessed, calls, sightings), todo: assessed.findings };
}

async function trouble(db: Database, range: TimeRange, zone: string, nowMs: number) {
  const [episodes, allBreakers, fallbacks] = await Promise.all([
    incidents(db, range, nowMs),
    breakers(db, range, undefined, nowMs),
    fallbackHops(db, range),
  ]);
  const reported = episodes
    .toSorted((a, b) => a.startMs - b.startMs)
    .map(({ id, status, service, caller, timeouts, durationMs, startMs, routes }) => ({
      ...{ id, status, service, caller, timeouts, durationMs, start: isoIn(startMs, zone) },
      routes: routes.map(({ route }) => route),
    }));
  return {
    incidents: reported,
    recovery: recoveryOf(reported),
    breakers: allBreakers
      .filter(({ openMs }) => openMs > 0)
      .sort((a, b) => b.openMs - a.openMs)
      .map(({ service, name, target, openMs, trips, rejected }) => ({
        service,
        name,
        target,
        openMs,
        trips,
        rejected,
      })),
    chronicFallbacks: fallbacks
      .filter(({ chronic }) => chronic)
      .map(({ service, target, policy, kind, count, share }) => ({
        service,
        target: target || policy,
        kind,
        count,
        share,
      })),
  };
}

/** Reads only what outlives raw spans, apart from spans too new to have been sampled for budgets. */
export async function weeklyReport(
  db: Database,
  week: Week,
  options: ReportOptions,
  nowMs = Date.now(),
): Promise<Report> {
  const { id, zone } = week;
  const range = elapsedPart(week, nowMs);
  const before = stretchBefore(week, range.toMs);
  const [traffic, slos, troubles, limits, history] = await Promise.all([
    trafficAndBlame(db, week, nowMs),
    Promise.all(options.slos.map((slo) => objective(db, slo, range, before))),
    trouble(db, range, zone, nowMs),
    timeoutBudgets(db, week, range, options.policies),
    syntheticHistory(db),
  ]);
  const facts: ReportFacts = {
    ...{
      week: id,
      timezone: zone,
      from: isoIn(week.fromMs, zone),
      to: isoIn(week.toMs, zone),
      through: isoIn(range.toMs, zone),
    },
    // Also while the history is only in the trend.
    synthetic: !!history && history.fromMs < week.toMs && history.toMs > shiftWeek(week, 1 - TREND_WEEKS).fromMs,
    baseUrl: options.baseUrl,
    ...{ ...traffic, slos, ...troubles, ...limits },
  };
  return { ...facts, summary: summaryOf(facts), caveats: caveatsOf(facts) };
}
