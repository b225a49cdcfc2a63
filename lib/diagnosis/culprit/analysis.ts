import type { ResilienceEvent } from '@/lib/resilience/event';
import type { Outcome } from '@/lib/telemetry/outcome';
import type { Phase } from '@/lib/telemetry/span';
import type { SpanNode } from '../diagnosis';
import type { Culprit } from '../verdict';
import type { TimeSpent } from './time-spent';

export interface FiredTimer {
  node: SpanNode;
  phase: Phase;
  afterUs: number;
  /**
   * `reported`: a library says that it fired, and what it limits. `recorded`: a span says that it fired.
   * `cancelled`: a call was cancelled, and nothing else explains that. `guessed`: only lengths and statuses suggest it.
   */
  evidence: 'reported' | 'recorded' | 'cancelled' | 'guessed';
}

/** One caller's time with one callee, added up over all its calls. */
export interface HopTime {
  caller: string;
  service: string;
  us: number;
  timeSpent: TimeSpent[];
}

export interface CulpritHop {
  culprit: Culprit;
  /** The span that `culprit.spanId` names. */
  node: SpanNode;
  /** Each call of the hop: its client span, or the server span where no caller was seen. */
  calls: SpanNode[];
  /** The longest piece of the hop's time. */
  spent: TimeSpent;
}

/** What happened to one request, before it is put into words. */
export interface RequestAnalysis {
  request: SpanNode;
  outcome: Outcome;
  /** From the first span that failed down to where the failure began. */
  chain: SpanNode[];
  timer: FiredTimer | null;
  deadlineUs: number | null;
  /** The time that ran out, and who had it. */
  budgetUs: number;
  timeSpent: TimeSpent[];
  hops: HopTime[];
  culpritHop: CulpritHop | null;
  /** What a resilience library did about the trouble. It may be the only evidence. */
  event?: ResilienceEvent;
}

export type Explanation = Omit<RequestAnalysis, 'request'>;

export const NOTHING = {
  chain: [],
  timer: null,
  deadlineUs: null,
  budgetUs: 0,
  timeSpent: [],
  hops: [],
  culpritHop: null,
};
