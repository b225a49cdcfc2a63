import type { Diagnosis } from '../../diagnosis/diagnosis';
import type { Cause } from '../../diagnosis/verdict';
import type { Incident } from '../../incidents/incident';
import type { RuntimeSample } from '../../runtime/sample';
import { MINUTE_MS, type TimeRange } from '../../time-range';

// What the reason stage works from. The server reads it from the database, and the command line from files.

/** The incident, as far as its reason depends on it. */
export interface Fault {
  /** The culprit. */
  service: string;
  /** The instance ids or addresses at fault; empty if all are alike. */
  instances: readonly string[];
  /** The entry routes whose requests timed out. */
  routes: readonly string[];
  /** From the start of the first request that timed out to that of the last. */
  range: TimeRange;
}

export const faultOf = ({ service, instances, routes, startMs, lastTimeoutMs }: Incident): Fault => ({
  service,
  instances,
  routes: routes.map(({ route }) => route),
  range: { fromMs: startMs, toMs: lastTimeoutMs + 1 },
});

/** The requests that came in by one route in one stretch of time, traced or not. */
export interface TrafficCount extends TimeRange {
  route: string;
  requests: number;
  /** Counted by a gateway's log, which is never sampled. */
  isLogged: boolean;
}

/** What it takes to choose among timeouts. Only the chosen ones are diagnosed. */
export interface TimeoutOutline {
  startMs: number;
  route: string;
  durationMs: number | null;
  /** The culprit; empty if there is none. */
  service: string;
  cause: Cause | '';
  isTraced: boolean;
  /** One of its calls has the callee's own account, as when two gateways in a row have logged it. */
  showsAnswer: boolean;
  diagnosis(): Diagnosis;
}

export interface ReasonInput {
  /** Traces from the examined time, picked with no regard to how they went. */
  sample: readonly Diagnosis[];
  /** Further traces: requests that timed out, and those that ran beside them. */
  extra: readonly Diagnosis[];
  /** Further timeouts, which only logs show. */
  untraced?: readonly TimeoutOutline[];
  runtime: readonly RuntimeSample[];
  traffic: readonly TrafficCount[];
}

const BASELINE_MS = 10 * MINUTE_MS;
/** A fault begins a little before its first timeout, so these seconds are neither healthy nor part of it. */
const BUILD_UP_MS = 15_000;
const ONSET_AFTER_MS = 5000;
/** What set an incident off shows in its first minutes. This also bounds what is read. */
const LONGEST_EXAMINED_MS = 20 * MINUTE_MS;
const SHORTEST_EXAMINED_MS = 5000;
/** Metrics are exported, and restarts counted, up to this much later. */
const AFTERMATH_MS = 2 * MINUTE_MS;

export interface Periods {
  before: TimeRange;
  /** Just around the first timeout: too early for anyone to have reacted to it. */
  onset: TimeRange;
  during: TimeRange;
  /** All three, and a little after. */
  whole: TimeRange;
}

export function periodsOf({ fromMs, toMs }: TimeRange): Periods {
  const lengthMs = Math.min(LONGEST_EXAMINED_MS, Math.max(SHORTEST_EXAMINED_MS, toMs - fromMs));
  return {
    before: { fromMs: fromMs - BASELINE_MS, toMs: fromMs - BUILD_UP_MS },
    onset: { fromMs: fromMs - BUILD_UP_MS, toMs: fromMs + ONSET_AFTER_MS },
    during: { fromMs, toMs: fromMs + lengthMs },
    whole: { fromMs: fromMs - BASELINE_MS, toMs: fromMs + lengthMs + AFTERMATH_MS },
  };
}
