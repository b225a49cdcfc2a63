import { sumBy } from '../collections';
import { mergeHistograms, percentile, type Histogram } from '../rollups/histogram';
import type { Phase } from '../telemetry/span';

/** Requests or calls, as the rollups count them. */
export interface Load {
  requests: number;
  timeouts: number;
  errors: number;
  estimated: boolean;
  histogram: Histogram;
}

/** The same, small enough to send to a browser. */
export interface LoadFigures extends Omit<Load, 'histogram'> {
  p50Ms: number | null;
  p95Ms: number | null;
  p99Ms: number | null;
}

export function figuresOf(...loads: readonly Load[]): LoadFigures {
  const merged = mergeHistograms(loads.map(({ histogram }) => histogram));
  const total = (key: 'requests' | 'timeouts' | 'errors') => sumBy(loads, (load) => load[key]);
  return {
    requests: total('requests'),
    timeouts: total('timeouts'),
    errors: total('errors'),
    estimated: loads.some(({ estimated }) => estimated),
    p50Ms: percentile(merged, 0.5),
    p95Ms: percentile(merged, 0.95),
    p99Ms: percentile(merged, 0.99),
  };
}

/** The calls of one service to one peer, by the name that its spans give it. */
export interface CallPath {
  caller: string;
  peer: string;
}

/** What a service or hop page is about: the requests that a service served, or some calls. */
export type Subject = { service: string; route?: string } | { paths: CallPath[] };

/** Of one instance, or of the calls to one address. */
export interface InstanceFigures extends Omit<LoadFigures, 'p95Ms'> {
  service: string;
  name: string;
  /** Its version; for an address, the peer. */
  detail: string;
}

export interface PhaseCount {
  phase: Phase;
  timeouts: number;
  example: [traceId: string, spanId: string];
}

/** p50, p95 and p99 of calls that were seen from both ends. */
export interface PairedLatency {
  pairs: number;
  /** Calls in the same sample that have no span from the callee. */
  unanswered: number;
  callerMs: number[];
  calleeMs: number[];
  transitMs: number[];
}
