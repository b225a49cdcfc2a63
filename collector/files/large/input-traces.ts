import { groupBy } from '@/lib/collections';
import { groupByTrace, tracesByStandInId } from '@/lib/diagnosis/group-traces';
import { separateLogs } from '@/lib/gateway/matching/separate-logs';
import type { LoggedRequest } from '@/lib/gateway/records';
import { isUneventful } from '@/lib/gateway/results';
import { eventsOfRequest } from '@/lib/gateway/to-events';
import { spansOfRequest, traceIdOfLine } from '@/lib/gateway/to-spans';
import { redactTelemetry } from '@/lib/telemetry/redact';
import { joinTelemetry, telemetryOf, type Telemetry } from '@/lib/telemetry/telemetry';
import type { TimeRange } from '@/lib/time-range';
import { SidecarPairs } from '../../formats/reader/sidecar-pairs';
import { jsonCodec, RowFile, type RowPlace } from '../spill/row-file';
import { hashOfKey, RowGroups, type RowGroup } from '../spill/row-groups';
import { RowSet } from '../spill/row-set';
import { distinctRows, type RequestRow, type SpilledRequests } from './spilled-requests';

export interface InputTrace {
  telemetry: Telemetry;
  /** Traces from trace files come first, and then each by its first line. */
  order: number;
  /** For `InputTraces.again`. */
  source: number;
}

export interface DrainOptions {
  /** It is given each line that plainly went well and joins nothing, and no trace is made of that line. */
  onUneventful?(logged: LoggedRequest): void;
  /** The ids of traces that are made in any case. */
  wanted?: ReadonlySet<unknown>;
  onProgress?(rows: number): void;
}

const ROWS_A_REPORT = 1_024;

/** What some traces are made of: rows, and ids in the trace files. */
type Source = { rows: RowPlace[]; ids: string[] };

const hasIds = ({ record: { context } }: LoggedRequest): boolean => Boolean(context?.traceId || context?.requestId);
const placeOf = ({ index, offset }: RowPlace): RowPlace => ({ index, offset });

/** `groupByTrace` for logs of any size: joins their lines with each other and with trace files, a trace at a time. */
export class InputTraces {
  /** What came from trace files and libraries' lines, by trace id. */
  private readonly traced = new Map<string, Telemetry & { order: number }>();
  private readonly joined: Map<string, string>;
  private readonly inTrace = new RowSet();
  private readonly countedAlready = new RowSet();
  private readonly sources = new RowFile(jsonCodec<Source>());

  constructor(
    private readonly requests: SpilledRequests,
    { spans, logs, events }: Telemetry,
  ) {
    this.joined = tracesByStandInId(spans);
    const { traced, joined } = this;
    const entry = (id: string) =>
      traced.get(id) ?? traced.set(id, { ...telemetryOf(), order: traced.size - Number.MAX_SAFE_INTEGER }).get(id)!;
    for (const span of spans) entry(span.traceId).spans.push(span);
    const homeOf = (id: string) => entry(traced.get(id)?.spans.length ? id : (joined.get(id) ?? id));
    for (const log of logs) if (log.traceId) homeOf(log.traceId).logs.push(log);
    for (const event of events) if (event.traceId) homeOf(event.traceId).events.push(event);
  }

  /** Every trace, once. */
  *drain({ onUneventful, onProgress, wanted }: DrainOptions = {}): Generator<InputTrace> {
    let done = 0;
    const unused = new Set(this.traced.keys());
    for (const { hash, rows: places } of this.linesInCompany().drain(() => true)) {
      const free = [...new Map(places.map((place) => [place.index, place])).values()];
      const rows = this.requests
        .at(free.filter(({ index }) => !this.inTrace.has(index)))
        // Identical lines of two logs are together only for their ids' sake.
        .filter(({ logged }) => !onUneventful || hasIds(logged) || !isUneventful(logged))
        .sort((a, b) => a.order - b.order);
      const ids = this.tracedIdsOf(rows, hash).filter((id) => unused.delete(id));
      if (rows.length > 0) yield* this.take(rows, ids);
      onProgress?.((done += rows.length));
    }
    for (const id of unused) if (this.traced.get(id)!.spans.length > 0) yield* this.take([], [id]);
    for (const row of this.requests.scan({ skips: (index) => this.inTrace.has(index) })) {
      if (++done % ROWS_A_REPORT === 0) onProgress?.(done);
      const isWanted = wanted?.size && wanted.has(traceIdOfLine(row.logged));
      const isPlain = onUneventful && isUneventful(row.logged) && !isWanted && !this.countedAlready.has(row.index);
      if (isPlain) onUneventful(this.requests.corrected(row.logged));
      else yield* this.take([row], []);
    }
  }

  /** After `drain`: the traces that had this source. */
  again(source: number): Telemetry[] {
    const { rows, ids } = this.sources.at(source);
    return this.tracesOf(this.requests.at(rows), ids, source).map(({ telemetry }) => telemetry);
  }

  /** After `drain`: the lines that it only counted. Some may lie just outside the range. */
  *uneventfulIn(range: TimeRange): Generator<LoggedRequest> {
    for (const { logged } of this.requests.scan({ range, skips: (index) => this.inTrace.has(index) }))
      yield this.requests.corrected(logged);
  }

  /** The lines that share a trace with anything else, by that trace's id. */
  private linesInCompany(): RowGroups {
    const inCompany = new RowGroups();
    const tracedHashes = new Set([...this.traced.keys(), ...this.joined.keys()].map(hashOfKey));
    for (const group of this.requests.byTraceId.drain((hash) => tracedHashes.has(hash)))
      for (const [traceId, { index, offset }] of this.resolve(group, tracedHashes.has(group.hash)))
        inCompany.add(traceId, index, offset);
    return inCompany;
  }

  /** For lines that share an id: drops repeats, pairs sidecars, and gives each line's trace. */
  private *resolve({ hash, rows: places }: RowGroup, isTraced: boolean): Generator<[traceId: string, RowPlace]> {
    const rows = distinctRows(this.requests.at(places), (row) => this.requests.drop(row));
    if (rows.length < 2 && !isTraced) return;
    if (rows.some(({ logged }) => logged.record.sidecar === 'inbound')) {
      const sidecars = new SidecarPairs(rows.length);
      for (const { logged } of rows) sidecars.see(logged);
      for (const { logged, index } of rows) if (sidecars.isCountedAlready(logged)) this.countedAlready.add(index);
    }
    const lines = rows.map((row) => ({
      row,
      traceId: traceIdOfLine(row.logged),
      requestId: row.logged.record.context?.requestId ?? '',
    }));
    const joinedHere = tracesByStandInId(lines);
    const byId = groupBy(lines, ({ traceId }) => traceId);
    for (const [traceId, own] of byId) {
      // The others are here for their request id, and have a group of their own.
      if (hashOfKey(traceId) !== hash) continue;
      const [home = traceId] = [joinedHere.get(traceId) ?? [], this.joined.get(traceId) ?? []].flat().sort();
      for (const { row } of home === traceId ? own : [...own, ...(byId.get(home) ?? [])]) yield [home, row];
    }
  }

  private tracedIdsOf(rows: RequestRow[], hash: number): string[] {
    if (this.traced.size === 0) return [];
    return [...new Set(rows.map(({ logged }) => traceIdOfLine(logged)))]
      .flatMap((id) => [id, this.joined.get(id) ?? ''])
      .filter((id) => this.traced.has(id) && (hashOfKey(id) === hash || this.traced.get(id)!.spans.length === 0));
  }

  private take(rows: RequestRow[], ids: string[]): InputTrace[] {
    for (const { index } of rows) this.inTrace.add(index);
    return this.tracesOf(rows, ids, this.sources.append({ rows: rows.map(placeOf), ids }));
  }

  private tracesOf(rows: RequestRow[], ids: string[], source: number): InputTrace[] {
    let lines = telemetryOf();
    const orders: number[] = [];
    for (const row of rows) {
      const logged = this.requests.corrected(row.logged);
      const spans = spansOfRequest(logged);
      for (const span of spans) {
        if (this.countedAlready.has(row.index)) span.weight = 0;
        lines.spans.push(span);
        orders.push(row.order);
      }
      lines.events.push(...eventsOfRequest(logged.record, spans));
    }
    if (rows.length > 1) lines = separateLogs(lines, new Map()).telemetry;
    redactTelemetry(lines);
    if (rows.length === 1 && ids.length === 0) return [{ telemetry: lines, order: rows[0]!.order, source }];

    const traced = ids.map((id) => this.traced.get(id)!);
    const all = joinTelemetry([...traced.map(({ spans, logs, events }) => ({ spans, logs, events })), lines]);
    const orderOfSpan = new Map(lines.spans.map(({ spanId }, i) => [spanId, orders[i]!]));
    return groupByTrace(all).map((telemetry) => {
      const { origin, traceId, spanId } = telemetry.spans[0]!;
      const order = (origin === 'log' ? orderOfSpan.get(spanId) : undefined) ?? this.traced.get(traceId)!.order;
      return { telemetry, order, source };
    });
  }
}
