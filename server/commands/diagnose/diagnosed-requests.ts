import type { InputTrace, InputTraces } from '@/collector/files/large/input-traces';
import { jsonCodec, RowFile } from '@/collector/files/spill/row-file';
import { diagnoseRequests, requestSpanOf } from '@/lib/diagnosis/diagnose';
import type { Diagnosis } from '@/lib/diagnosis/diagnosis';
import type { Culprit, Verdict } from '@/lib/diagnosis/verdict';
import { requestInterval } from '@/lib/gateway/timeline';
import { timeoutOf, type Timeout } from '@/lib/incidents/from-diagnoses';
import type { CountedRequest, RequestHistory } from '@/lib/reasons/from-diagnoses';
import type { TimeoutOutline } from '@/lib/reasons/incident/input';
import { outlineOf } from '@/lib/reasons/incident/situation';
import type { TimeRange } from '@/lib/time-range';
import { routeOfLine } from './route-of-line';

/** What is kept of a diagnosis: enough to count it, and to make it again if it is shown. */
export interface Diagnosed extends Pick<Verdict, 'traceId' | 'outcome' | 'confidence'> {
  request: Pick<Verdict['request'], 'spanId' | 'method' | 'route' | 'startTime'>;
  culprit?: Pick<Culprit, 'caller' | 'service' | 'cause'>;
  phase?: string;
  counted: CountedRequest;
  timeout?: Timeout;
  outline?: Omit<TimeoutOutline, 'diagnosis'>;
  order: number;
  source: number;
}

/** The kinds of row, as bits. */
const [ANY, LISTED, TIMEOUT] = [1, 2, 4];

const keyOf = ({ traceId, request }: Diagnosed | Verdict): string => traceId + request.spanId;

/** Every request that was diagnosed, in a temporary file. Only the diagnoses with spans from a trace file stay in memory. */
export class DiagnosedRequests implements RequestHistory {
  private readonly rows = new RowFile(jsonCodec<Diagnosed>());
  private readonly traced = new Map<string, Diagnosis>();
  /** Many requests can share a trace. */
  private latest = { source: -1, diagnoses: new Map<string, Diagnosis>() };

  constructor(private readonly traces: InputTraces) {}

  add(diagnosis: Diagnosis, { order, source }: InputTrace, isListed: boolean): void {
    const { traceId, outcome, confidence, request, culprit, firedBy } = diagnosis.verdict;
    const { route, startUs, weight, origin } = requestSpanOf(diagnosis);
    const { diagnosis: _, ...outline } = outlineOf(diagnosis);
    const isTimeout = outcome === 'timeout';
    const diagnosed: Diagnosed = {
      traceId,
      outcome,
      confidence,
      request: { spanId: request.spanId, method: request.method, route: request.route, startTime: request.startTime },
      culprit: culprit ? { caller: culprit.caller, service: culprit.service, cause: culprit.cause } : undefined,
      phase: firedBy?.phase,
      counted: { route, startUs, weight, origin },
      timeout: isTimeout ? timeoutOf(diagnosis) : undefined,
      outline: isTimeout && !outline.isTraced ? outline : undefined,
      order,
      source,
    };
    if (outline.isTraced) this.traced.set(keyOf(diagnosed), diagnosis);
    const times = [outline.startMs, startUs / 1000];
    const kind = ANY | (isListed ? LISTED : 0) | (isTimeout ? TIMEOUT : 0);
    this.rows.append(diagnosed, Math.min(...times), Math.max(...times), kind);
  }

  *listed(): Generator<Diagnosed> {
    for (const { item } of this.rows.scan({ kinds: LISTED })) yield item;
  }

  *timeouts(): Generator<Timeout> {
    for (const { item } of this.rows.scan({ kinds: TIMEOUT })) yield item.timeout!;
  }

  diagnosisOf(diagnosed: Diagnosed): Diagnosis {
    return this.traced.get(keyOf(diagnosed)) ?? this.diagnoseAgain(diagnosed.source).get(keyOf(diagnosed))!;
  }

  *requestsIn(range: TimeRange): Generator<CountedRequest> {
    for (const { record } of this.traces.uneventfulIn(range))
      yield { route: routeOfLine(record), startUs: requestInterval(record).startUs, weight: 1, origin: 'log' };
    for (const { item } of this.rows.scan({ range })) yield item.counted;
  }

  untracedTimeoutsIn(range: TimeRange): TimeoutOutline[] {
    const outlines: StoredOutline[] = [];
    const load = (offset: number) => this.diagnosisOf(this.rows.at(offset));
    for (const { item, offset } of this.rows.scan({ range, kinds: TIMEOUT }))
      if (item.outline) outlines.push(new StoredOutline(item.outline, item.order, offset, load));
    return outlines.sort((a, b) => a.order - b.order);
  }

  private diagnoseAgain(source: number): Map<string, Diagnosis> {
    if (source !== this.latest.source) {
      const diagnoses = this.traces.again(source).flatMap((trace) => diagnoseRequests(trace));
      this.latest = { source, diagnoses: new Map(diagnoses.map((one) => [keyOf(one.verdict), one])) };
    }
    return this.latest.diagnoses;
  }
}

/** An outage has very many, so each is one small object with no function of its own. */
class StoredOutline implements TimeoutOutline {
  readonly startMs: number;
  readonly route: string;
  readonly durationMs: number | null;
  readonly service: string;
  readonly cause: TimeoutOutline['cause'];
  readonly isTraced = false;
  readonly showsAnswer: boolean;

  constructor(
    outline: Omit<TimeoutOutline, 'diagnosis'>,
    readonly order: number,
    private readonly offset: number,
    private readonly load: (offset: number) => Diagnosis,
  ) {
    ({ startMs: this.startMs, route: this.route, durationMs: this.durationMs } = outline);
    ({ service: this.service, cause: this.cause, showsAnswer: this.showsAnswer } = outline);
  }

  diagnosis(): Diagnosis {
    return this.load(this.offset);
  }
}
