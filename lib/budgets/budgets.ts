import type { Retrying, RouteTraffic } from './evidence';
import type { HopName, RouteName } from './hop-name';
import type { Latency } from './latency';
import type { Limit } from './limits';
import type { CallOrder, Example } from './observation';
import type { Conflict, PlanEntry } from './plan/plan';
import type { Policy } from './policy';

/** What was seen of one caller's calls to one callee, on all routes. `policies` play no part in it. */
export interface Hop extends HopName {
  peers: string[];
  byGateway: boolean;
  calls: number;
  cutShort: number;
  mostFailuresInAMinute: number;
  p99: Latency | null;
  p999: Latency | null;
  /** The latency of the calls that succeeded, in the range and the day before it. */
  normal: { p50Ms: number; p95Ms: number; p99Ms: number } | null;
  /** The longest call that was not cut off. */
  longestMs: number | null;
  slowest: Example[];
  limits: Limit[];
  /** It gives its calls what is left of its own caller's deadline. */
  inheritsDeadline: boolean;
  retrying: Retrying | null;
  breakerSeen: boolean;
  /** The gateway product or resilience library that makes its calls, and the name of the library's policy. */
  client: { name: string; policy: string } | null;
}

/** A hop at its place in one route's chain. */
export interface ChainLink extends HopName, Omit<CallOrder, 'beside'> {
  depth: number;
  /** The limit of one try. */
  limit: Limit | null;
  /** The limit of all tries together. */
  totalLimit: Limit | null;
  attempts: number;
  totalBackoffMs: number;
  /** The longest that its caller can wait: every try and pause. Null if no limit is known. */
  worstCaseMs: number | null;
  /** The tightest limit further out, and how much of it is usually gone when this call starts. */
  budget: (HopName & { limit: Limit; spentMs: number }) | null;
  /** No call on this route reached a limit, so `limit` is the one that the hop has on other routes. */
  borrowed: boolean;
  p99: Latency | null;
  p999: Latency | null;
  /** The latency of its successful calls on this route, as far as that can be told from the hop's other routes. */
  normal: { p50Ms: number; p99Ms: number } | null;
  operations: string[];
  /** How many of its calls are not idempotent. */
  writes: 'none' | 'some' | 'all';
  /** `unsafe`: a write is repeated after it was sent. `safe`: only when it could not be sent. */
  writeRetries: 'unsafe' | 'safe' | null;
  retryExample: Example | null;
}

/** Links come depth first, in the order in which the calls are made. */
export type Chain = RouteTraffic & { links: ChainLink[] };

export type BudgetFindingKind =
  | 'inversion'
  | 'retries-over-budget'
  | 'below-normal-latency'
  | 'drift'
  | 'unprotected'
  | 'instances-disagree'
  | 'environments-disagree'
  | 'no-backoff'
  | 'callers-disagree';

export interface Suggestion {
  /** What to do, as an instruction. */
  action: string;
  /** The timeout or backoff that it names, if it names one. */
  ms: number | null;
  /** The arithmetic behind it. */
  sum: string;
}

/** What is wrong with a hop. The plan is made from these, and then gives each its suggestion. */
export interface Problem extends HopName {
  kind: BudgetFindingKind;
  message: string;
  examples: Example[];
  routes: RouteName[];
  /** For an overrun: the hop whose limit is overrun. */
  outer?: HopName;
  /** For drift: which setting departs from the policy. */
  setting?: keyof Policy;
  /** For a timeout below normal latency: that timeout, and the median successful call. */
  tooLow?: { limitMs: number; typicalMs: number };
}

export interface BudgetFinding extends Problem {
  suggestion: Suggestion;
}

export interface Budgets {
  chains: Chain[];
  hops: Hop[];
  findings: BudgetFinding[];
  /** Changes first, most urgent first. */
  plan: PlanEntry[];
  conflicts: Conflict[];
  /** What `policies` state, but the traffic could neither confirm nor refute. */
  unverified: string[];
}
