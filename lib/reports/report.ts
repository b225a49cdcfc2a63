import type { BudgetFinding } from '@/lib/budgets/budgets';
import type { HopName } from '@/lib/budgets/hop-name';
import type { Conflict, PlanEntry } from '@/lib/budgets/plan/plan';
import type { Example } from '@/lib/budgets/observation';
import type { Cause } from '@/lib/diagnosis/verdict';
import type { Incident } from '@/lib/incidents/incident';
import type { Figures } from '@/lib/overview/figures';
import type { Reason } from '@/lib/reasons/reason';
import type { FallbackKind } from '@/lib/resilience/event';
import type { Attainment, Slo } from '@/lib/slo/slo';

/** Of the requests that the entry services served. */
export interface Traffic extends Figures {
  /** Null with no requests. */
  timeoutRate: number | null;
  /** The percentiles that lie among timed-out requests, and so are lower bounds. */
  atLeast: ('p95Ms' | 'p99Ms')[];
}

export type WeekTraffic = Traffic & { week: string; from: string; inProgress: boolean };

export interface ReportedSlo extends Slo, Attainment {
  previousAttainment: number | null;
  /** Over the objective's own window, up to the report's end. */
  windowBudgetLeft: number | null;
}

export interface ReportedCulprit {
  service: string;
  caller: string;
  cause: Cause;
  /** Failed requests that it is blamed for, and their share of all that failed. */
  count: number;
  share: number;
  timeouts: number;
  /** Null with nothing to compare with. */
  previousCount: number | null;
  /** For how many weeks in a row, this one included, it has been among the top five. */
  weeksRunning: number;
  example: Example;
}

export type ReportedIncident = Pick<Incident, 'id' | 'status' | 'service' | 'caller' | 'timeouts' | 'durationMs'> & {
  start: string;
  routes: string[];
  /** Null for all but the largest incidents. */
  reason: Pick<Reason, 'kind' | 'confidence' | 'summary'> | null;
};

export interface CreepingHop extends HopName {
  limitMs: number;
  /** Whose timeout that is: the caller's, or a tighter one further out. */
  limitOf: string;
  /** Of the calls that succeeded, week by week up to this one. */
  p99sMs: number[];
  /** At the mean weekly rise. */
  weeksLeft: number;
}

/** Everything that any rendering of a weekly report says. Times are ISO 8601 in the report's zone. */
export interface Report {
  week: string;
  timezone: string;
  from: string;
  to: string;
  /** Where the figures end: before `to` while the week is in progress. */
  through: string;
  inProgress: boolean;
  /** It covers the demo's made-up history. */
  synthetic: boolean;
  /** Where links begin. Empty if no address is known. */
  baseUrl: string;
  services: string[];
  summary: string[];
  /** What qualifies the figures. */
  caveats: string[];
  totals: Traffic;
  /** The week before, or the same part of it while this one is in progress. Null if it had no requests. */
  previous: Traffic | null;
  /** Both had requests on as many days, so that their counts can be compared. Rates always can. */
  comparable: boolean;
  days: (Traffic & { from: string; to: string })[];
  /** Oldest first, this week last. */
  trend: WeekTraffic[];
  slos: ReportedSlo[];
  culprits: ReportedCulprit[];
  incidents: ReportedIncident[];
  /** Of the incidents that recovered. */
  recovery: { medianMs: number; meanMs: number; longestMs: number } | null;
  breakers: { service: string; name: string; target: string; openMs: number; trips: number; rejected: number }[];
  chronicFallbacks: { service: string; target: string; kind: FallbackKind; count: number; share: number | null }[];
  creepingHops: CreepingHop[];
  todo: BudgetFinding[];
  /** The changes in the timeout plan, and the limits in which normal calls cannot fit. */
  plan: PlanEntry[];
  conflicts: Conflict[];
}

export type ReportFacts = Omit<Report, 'summary' | 'caveats'>;

export const reportLink = (week: string): string => `/reports/${week}`;
