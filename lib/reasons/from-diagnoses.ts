import { compoundKey } from '../collections';
import type { Diagnosis } from '../diagnosis/diagnosis';
import { requestSpanOf } from '../diagnosis/diagnose';
import type { Incident } from '../incidents/incident';
import { mergeRanges } from '../rollups/merge-ranges';
import { runtimeSamplesOf } from '../runtime/read-samples';
import type { RuntimeSample } from '../runtime/sample';
import type { MetricPoint } from '../telemetry/metric-point';
import type { Span } from '../telemetry/span';
import { isInRange, rangesOverlap, type TimeRange } from '../time-range';
import { explainIncident, type IncidentExplanation } from './explain-incident';
import { explainRequest, type ExplainedDiagnosis } from './explain-request';
import { faultOf, periodsOf, type TimeoutOutline, type TrafficCount } from './incident/input';
import { hasSpans } from './incident/situation';
import { SAMPLED_SHARE, surroundingsOf, type Surroundings } from './waits/examine';

const TRAFFIC_STEP_MS = 5000;
/** Stands for all routes that no incident and no trace has. No real route has a line break. */
const OTHER_ROUTES = '\n';

export type CountedRequest = Pick<Span, 'route' | 'startUs' | 'weight' | 'origin'>;

/** All requests of the input, which may be too many to keep in memory. Each list may also hold some outside the range. */
export interface RequestHistory {
  requestsIn(range: TimeRange): Iterable<CountedRequest>;
  /** Those that only logs show, in the order of the logs. */
  untracedTimeoutsIn(range: TimeRange): TimeoutOutline[];
}

/** The reason stage with no database. Add the metrics and the diagnoses that have spans before asking. */
export class ReasonFinder {
  /** How many requests gateways have logged, traced or not. */
  loggedRequests = 0;
  private runtime: RuntimeSample[] = [];
  private traced: Diagnosis[] = [];
  private surroundings?: Surroundings;

  addMetrics(metrics: readonly MetricPoint[]): void {
    this.runtime = this.runtime.concat(metrics.flatMap(runtimeSamplesOf));
  }

  addTraced(diagnoses: Diagnosis[]): void {
    this.traced = this.traced.concat(diagnoses);
  }

  /** A request without spans has no neighbours, so it can be asked about at any time. */
  explainRequest(diagnosis: Diagnosis): ExplainedDiagnosis {
    if (!hasSpans(diagnosis)) return explainRequest(diagnosis, surroundingsOf([], []));
    this.surroundings ??= surroundingsOf(this.traced, this.runtime, this.isSampled());
    return explainRequest(diagnosis, this.surroundings);
  }

  explainIncidents(incidents: Incident[], history: RequestHistory): IncidentExplanation[] {
    const traffic = this.trafficAround(incidents, history);
    return incidents.map(faultOf).map((fault) => {
      const { whole } = periodsOf(fault.range);
      return explainIncident(fault, {
        sample: this.traced,
        extra: [],
        untraced: history.untracedTimeoutsIn(whole),
        runtime: this.runtime.filter(({ timeUs }) => isInRange(timeUs / 1000, whole)),
        traffic: traffic.filter((count) => rangesOverlap(count, whole)),
      });
    });
  }

  private isSampled(): boolean {
    const traced = this.traced.filter((diagnosis) => requestSpanOf(diagnosis).origin === 'log').length;
    return this.loggedRequests - traced > SAMPLED_SHARE * this.loggedRequests;
  }

  private trafficAround(incidents: Incident[], history: RequestHistory): TrafficCount[] {
    const faults = incidents.map(faultOf);
    const routes = new Set(faults.flatMap((fault) => fault.routes));
    for (const { verdict } of this.traced) routes.add(verdict.request.route);
    const stepOf = (ms: number) => Math.floor(ms / TRAFFIC_STEP_MS) * TRAFFIC_STEP_MS;
    const ranges = faults
      .map(({ range }) => periodsOf(range).whole)
      .map(({ fromMs, toMs }) => ({ fromMs: stepOf(fromMs) - TRAFFIC_STEP_MS, toMs: stepOf(toMs) + TRAFFIC_STEP_MS }));
    const counts = new Map<string, TrafficCount>();
    for (const range of mergeRanges(ranges, Infinity)) {
      for (const request of history.requestsIn(range)) {
        const fromMs = stepOf(request.startUs / 1000);
        if (!isInRange(fromMs, range)) continue;
        const route = routes.has(request.route) ? request.route : OTHER_ROUTES;
        const isLogged = request.origin === 'log';
        const key = compoundKey(fromMs, request.origin, route);
        const count = counts.get(key);
        if (count) count.requests += request.weight;
        else counts.set(key, { fromMs, toMs: fromMs + TRAFFIC_STEP_MS, route, isLogged, requests: request.weight });
      }
    }
    return [...counts.values()];
  }
}
