import { LRUCache } from 'lru-cache';
import { lookalikeOf, withLookalike, type Lookalikes } from '@/lib/gateway/matching/lookalikes';
import { hasFailedSlot } from '@/lib/gateway/matching/slots';
import type { ErrorLine, LoggedRequest, Sourced } from '@/lib/gateway/records';
import { requestInterval } from '@/lib/gateway/timeline';
import { isUneventful } from '@/lib/gateway/results';
import type { Span } from '@/lib/telemetry/span';
import { spansOfRequest, traceIdOfLine } from '@/lib/gateway/to-spans';
import { traceIdOfRequestId } from '@/lib/telemetry/ids';
import { lineKeyOf, type RecordHolder } from '../../formats/reader/held-records';
import { RowFile, type RowFilter, type RowPlace } from '../spill/row-file';
import { RowGroups } from '../spill/row-groups';
import { RowSet } from '../spill/row-set';
import { RequestCodec, type OrderedRequest } from './request-codec';
import { SpilledErrorLines } from './spilled-error-lines';

/** The kinds of row. */
export const [CLEAN, FAILED] = [1, 2];
/** As many as a format remembers. */
const MAX_SUBREQUESTS = 10_000;

export type RequestRow = RowPlace & OrderedRequest;

/** All requests and error lines of an input, in temporary files. */
export class SpilledRequests implements RecordHolder {
  readonly keepsText = false;
  private readonly codec = new RequestCodec();
  readonly errorLines = new SpilledErrorLines(this.codec);
  /** Each request is under its trace id, and under the id that stands in for its request id. */
  readonly byTraceId = new RowGroups();
  /** The access lines' offsets from UTC. */
  readonly offsets = new Set<number>();
  private readonly rows = new RowFile(this.codec);
  private readonly dropped = new RowSet();
  private readonly subrequests = new LRUCache<string, number[]>({ max: MAX_SUBREQUESTS });
  private readonly lookalikes: Lookalikes = new Map();

  /** Counts the rows that were dropped too. */
  get size(): number {
    return this.rows.size;
  }

  addRequest(logged: LoggedRequest, order = this.rows.size): void {
    const { record, origin } = logged;
    const index = this.rows.size;
    const { startUs, durationUs } = requestInterval(record);
    const kind = hasFailedSlot(record) ? FAILED : CLEAN;
    const offset = this.rows.append({ logged, order }, startUs / 1000, (startUs + durationUs) / 1000, kind);
    const traceId = traceIdOfLine(logged);
    this.byTraceId.add(traceId, index, offset);
    const standIn = record.context?.traceId && record.context.requestId && traceIdOfRequestId(record.context.requestId);
    if (standIn && standIn !== traceId) this.byTraceId.add(standIn, index, offset);
    this.offsets.add(record.time.offsetMin);
    if (record.isSubrequest) this.subrequests.set(origin.id, [...(this.subrequests.get(origin.id) ?? []), index]);
  }

  removeRequest(id: string): void {
    for (const index of this.subrequests.get(id) ?? []) this.dropped.add(index);
  }

  addErrorLine(errorLine: Sourced<ErrorLine>): void {
    this.errorLines.add(errorLine);
  }

  /** Stores a row again, with the error lines that it has gained. */
  replace(row: RequestRow): void {
    this.drop(row);
    this.addRequest(row.logged, row.order);
    const lookalike = lookalikeOf(row.logged);
    if (lookalike) this.lookalikes.set(row.logged.origin.file, lookalike);
  }

  drop({ index }: RowPlace): void {
    this.dropped.add(index);
  }

  /** Of these, the rows that were not dropped. */
  at(places: RowPlace[]): RequestRow[] {
    return places
      .filter(({ index }) => !this.dropped.has(index))
      .map(({ index, offset }) => ({ index, offset, ...this.rows.at(offset) }));
  }

  *scan({ skips, ...filter }: RowFilter = {}): Generator<RequestRow> {
    const rows = this.rows.scan({ ...filter, skips: (index) => this.dropped.has(index) || skips?.(index) === true });
    for (const { index, offset, item } of rows) yield { index, offset, logged: item.logged, order: item.order };
  }

  /** Once all error lines are matched: the request as they show it, if it only looked like another gateway's. */
  corrected(logged: LoggedRequest): LoggedRequest {
    return this.lookalikes.size > 0 ? { ...logged, record: withLookalike(logged, this.lookalikes) } : logged;
  }

  /** Of the requests that did not plainly go well. */
  *eventfulSpans(): Generator<Span> {
    for (const { logged } of this.scan()) if (!isUneventful(logged)) yield* spansOfRequest(this.corrected(logged));
  }
}

/** In the order of reading, and each line once: a file may have been given twice, or with its grown copy. */
export function distinctRows(rows: RequestRow[], onRepeat: (row: RequestRow) => void): RequestRow[] {
  const seen = new Set<string>();
  return rows
    .sort((a, b) => a.order - b.order)
    .filter((row) => {
      const key = lineKeyOf(row.logged);
      if (!seen.has(key)) return seen.add(key);
      onRepeat(row);
      return false;
    });
}
