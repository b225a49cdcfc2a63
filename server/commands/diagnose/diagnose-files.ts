import { once } from 'node:events';
import { setFlagsFromString } from 'node:v8';
import { InputTraces, type InputTrace } from '@/collector/files/large/input-traces';
import { matchInWindows } from '@/collector/files/large/match-in-windows';
import { SpilledRequests } from '@/collector/files/large/spilled-requests';
import { SortedSpill } from '@/collector/files/spill/sorted-spill';
import { diagnoseRequests, requestSpanOf } from '@/lib/diagnosis/diagnose';
import type { Diagnosis } from '@/lib/diagnosis/diagnosis';
import type { Verdict } from '@/lib/diagnosis/verdict';
import type { LoggedRequest } from '@/lib/gateway/records';
import { IncidentFinder } from '@/lib/incidents/from-diagnoses';
import { incidentJson } from '@/lib/incidents/json';
import { ReasonFinder } from '@/lib/reasons/from-diagnoses';
import { hasSpans } from '@/lib/reasons/incident/situation';
import { asTraceId } from '@/lib/requests/trace-id';
import { telemetryOf, type Telemetry } from '@/lib/telemetry/telemetry';
import { ProgressBar } from '../progress-bar';
import { readForCommand } from '../read-for-command';
import { describeDiagnoses } from './diagnose-text';
import { DiagnosedRequests } from './diagnosed-requests';
import type { StoreOptions } from './fetch-from-stores';
import { byStart } from './kinds';
import { routeOfLine } from './route-of-line';

export interface DiagnoseOptions extends StoreOptions {
  json?: boolean;
  incidents?: boolean;
  all?: boolean;
  timezone?: string;
  logFormat?: string;
  fields?: string;
  gateway?: string;
}

async function print(lines: Iterable<string>): Promise<void> {
  for (const line of lines) if (!process.stdout.write(`${line}\n`)) await once(process.stdout, 'drain');
}

function* asJson(items: Iterable<unknown>): Iterable<string> {
  for (const item of items) yield JSON.stringify(item);
}

/** Puts the logs' requests in `requests`, with their error lines, and returns all else that was read or fetched. */
async function readInto(requests: SpilledRequests, files: string[], options: DiagnoseOptions): Promise<Telemetry> {
  const { timezone, logFormat, fields, gateway, store, trace } = options;
  const { telemetry } = files.length
    ? await readForCommand(files, { timezone, logFormat, fields, gateway, holder: requests })
    : { telemetry: telemetryOf() };
  matchInWindows(requests);
  if (!store && !trace) return telemetry;
  const { fetchFromStores } = await import('./fetch-from-stores');
  const fetched = await fetchFromStores(options, requests.eventfulSpans());
  // Without a log, the fetched traces are all the traffic there is.
  const spans = telemetry.spans.concat(files.length ? fetched : fetched.map((span) => ({ ...span, weight: 1 })));
  return { ...telemetry, spans };
}

/** One run over an input. Memory follows its trace files and the minutes that it covers, and not its lines. */
class Run {
  private readonly incidents = new IncidentFinder();
  private readonly reasons = new ReasonFinder();
  private readonly traces: InputTraces;
  private readonly askedFor: Set<string | null | undefined>;
  private requests = 0;

  constructor(
    private readonly lines: SpilledRequests,
    private readonly telemetry: Telemetry,
    private readonly options: DiagnoseOptions,
  ) {
    this.traces = new InputTraces(lines, telemetry);
    this.askedFor = new Set(options.trace?.map(asTraceId));
    this.reasons.addMetrics(telemetry.metrics ?? []);
  }

  *verdicts(): Iterable<string> {
    const verdicts = new SortedSpill<Verdict>(byStart);
    const add = (diagnosis: Diagnosis) => {
      if (this.isListed(diagnosis)) verdicts.add(this.reasons.explainRequest(diagnosis).verdict);
    };
    // A traced request is explained by those beside it, so it waits until all are known.
    this.diagnoseAll((diagnosis) => hasSpans(diagnosis) || add(diagnosis)).forEach(add);
    yield* asJson(verdicts.drain());
  }

  *report(showsEveryKind: boolean): Iterable<string> {
    const { json, incidents: onlyIncidents = false } = this.options;
    const diagnosed = new DiagnosedRequests(this.traces);
    this.diagnoseAll((diagnosis, trace) => diagnosed.add(diagnosis, trace, this.isListed(diagnosis)));
    const found = this.incidents.finish(() => diagnosed.timeouts(), Date.now());
    this.reasons.explainIncidents(found.incidents, diagnosed).forEach(({ reason }, i) => {
      found.incidents[i]!.reason = reason;
    });
    if (json) return yield* asJson(found.incidents.map((incident) => incidentJson(incident)));
    yield* describeDiagnoses(diagnosed.listed(), {
      ...found,
      explain: (request) => this.reasons.explainRequest(diagnosed.diagnosisOf(request)),
      requests: this.requests,
      events: this.telemetry.events,
      all: showsEveryKind,
      onlyIncidents,
    });
  }

  private isListed({ verdict }: Diagnosis): boolean {
    return this.options.all || verdict.outcome !== 'ok' || this.askedFor.has(verdict.traceId);
  }

  private readonly countUneventful = (logged: LoggedRequest): void => {
    this.incidents.tally.addUneventful(logged, routeOfLine(logged.record));
    this.requests++;
    this.reasons.loggedRequests++;
  };

  /** Returns the diagnoses that have spans from a trace file. */
  private diagnoseAll(onDiagnosis: (diagnosis: Diagnosis, trace: InputTrace) => void): Diagnosis[] {
    const bar = ProgressBar.ofStep('Diagnosing', this.lines.size);
    const traced: { diagnosis: Diagnosis; order: number }[] = [];
    const traces = this.traces.drain({
      onUneventful: this.options.all ? undefined : this.countUneventful,
      onProgress: (rows) => bar.update(rows),
      wanted: this.askedFor,
    });
    for (const trace of traces) {
      for (const span of trace.telemetry.spans) this.incidents.tally.addSpan(span);
      for (const diagnosis of diagnoseRequests(trace.telemetry)) {
        this.requests++;
        if (requestSpanOf(diagnosis).origin === 'log') this.reasons.loggedRequests++;
        if (hasSpans(diagnosis)) traced.push({ diagnosis, order: trace.order });
        this.incidents.addLinks(diagnosis);
        onDiagnosis(diagnosis, trace);
      }
    }
    bar.clear();
    if (this.options.json && this.requests === 0) console.error('The input holds no requests.');
    const inOrder = traced.sort((a, b) => a.order - b.order).map(({ diagnosis }) => diagnosis);
    this.reasons.addTraced(inOrder);
    return inOrder;
  }
}

export async function diagnoseFiles(files: string[], options: DiagnoseOptions): Promise<void> {
  // By default, the heap grows to four times what is in use before it is cleaned.
  setFlagsFromString('--heap-growing-percent=20');
  const lines = new SpilledRequests();
  const run = new Run(lines, await readInto(lines, files, options), options);
  await print(options.json && !options.incidents ? run.verdicts() : run.report(options.all || !files.length));
}
