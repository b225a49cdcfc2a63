import type { Product } from '@/lib/gateway/product';
import {
  TEXT_NOT_KEPT,
  type Attempt,
  type ErrorLine,
  type GatewayRequest,
  type LineOrigin,
  type LoggedRequest,
  type MatchedErrorLine,
  type Sourced,
  type TraceContext,
} from '@/lib/gateway/records';
import type { RowReader, RowWriter } from '../spill/row-bytes';
import type { RowCodec } from '../spill/row-file';

/** A request, and its place among all that were read. */
export interface OrderedRequest {
  logged: LoggedRequest;
  order: number;
}

/** An error line that survives JSON. */
export interface PlainErrorLine {
  record: Omit<ErrorLine, 'product'>;
  origin: Omit<LineOrigin, 'file'>;
  product: number;
  file: number;
}

/** Fails to compile when a record gains a field that is not read back here. */
type Every<Record> = { [Key in keyof Required<Record>]: Record[Key] };
/** What only matters while a log is read. */
type Transient = 'includes' | 'isSubrequest' | 'safeText' | 'fieldCount';

const bit = (value: unknown, at: number): number => (value ? 1 << at : 0);
const hasBit = (bits: number, at: number): boolean => (bits & (1 << at)) !== 0;

function writeAttempt(attempt: Attempt, row: RowWriter): void {
  row.count(bit(attempt.redirected, 0) | bit(attempt.fallback, 1));
  row.name(attempt.failure);
  row.name(attempt.phase);
  row.text(attempt.detail);
  row.name(attempt.address);
  row.name(attempt.peer);
  row.number(attempt.status);
  row.number(attempt.durationMs);
  row.number(attempt.connectMs);
  row.number(attempt.headerMs);
}

function readAttempt(row: RowReader): Every<Attempt> {
  const bits = row.count();
  return {
    failure: row.name(),
    phase: row.name(),
    detail: row.text(),
    address: row.name(),
    peer: row.name(),
    status: row.number(),
    durationMs: row.number(),
    connectMs: row.number(),
    headerMs: row.number(),
    redirected: hasBit(bits, 0),
    fallback: hasBit(bits, 1),
  };
}

function writeContext(context: TraceContext, row: RowWriter): void {
  row.text(context.traceId);
  row.text(context.parentSpanId);
  row.text(context.gatewaySpanId);
  row.text(context.requestId);
}

const readContext = (row: RowReader): Every<TraceContext> => ({
  traceId: row.text(),
  parentSpanId: row.text(),
  gatewaySpanId: row.text(),
  requestId: row.text(),
});

/** Requests as rows of about a hundred bytes. JSON would take several times the room and the time. */
export class RequestCodec implements RowCodec<OrderedRequest> {
  private readonly products: Product[] = [];
  /** Stand-ins, so that what a reader remembered of each file can be freed. */
  private readonly files: object[] = [];
  private readonly fileNumbers = new WeakMap<object, number>();

  write({ logged: { record, origin, errorLines }, order }: OrderedRequest, row: RowWriter): void {
    const { time, context, result } = record;
    row.count(
      bit(time.coarse, 0) |
        bit(record.timeMarks === 'start', 1) |
        bit(context, 2) |
        bit(origin.text, 3) |
        bit(record.statusImplied, 4) |
        bit(record.hasUncountedRetries, 5) |
        bit(record.mayHideTimeout, 6),
    );
    row.count(this.productNumber(record.product));
    row.number(time.us);
    row.number(time.offsetMin);
    row.name(time.borrowed);
    row.number(record.durationMs);
    row.number(record.leadMs);
    row.text(record.target);
    row.number(record.status);
    row.count(record.attempts.length);
    for (const attempt of record.attempts) writeAttempt(attempt, row);
    row.number(record.attemptCount + 1);
    row.name(record.method);
    row.name(record.host);
    row.text(record.client);
    row.number(record.bytesSent);
    row.text(result && JSON.stringify({ failure: result.failure, phase: result.phase, detail: result.detail }));
    row.name(record.fallback);
    row.number(record.limitMs);
    if (context) writeContext(context, row);
    row.name(record.hint);
    row.name(record.sidecar);
    row.text(origin.id);
    row.name(origin.logId);
    row.name(origin.gateway);
    row.name(origin.instance);
    row.name(origin.format);
    row.count(this.fileNumber(origin.file));
    const lines = errorLines.map((line) => [this.plain(line), line.attemptIndex]);
    row.text(lines.length > 0 ? JSON.stringify(lines) : undefined);
    row.count(order);
  }

  readonly read = (row: RowReader): OrderedRequest => {
    const bits = row.count();
    const record: Every<Omit<GatewayRequest, Transient>> = {
      type: 'request',
      product: this.products[row.count()]!,
      time: { us: row.number(), coarse: hasBit(bits, 0), offsetMin: row.number(), borrowed: row.name() },
      timeMarks: hasBit(bits, 1) ? 'start' : 'end',
      durationMs: row.number(),
      leadMs: row.number(),
      target: row.text(),
      status: row.number(),
      attempts: readAttempts(row),
      attemptCount: row.number<number>() - 1,
      method: row.name(),
      host: row.name(),
      client: row.text(),
      bytesSent: row.number(),
      result: parsed(row.text()),
      fallback: row.name(),
      limitMs: row.number(),
      context: hasBit(bits, 2) ? readContext(row) : undefined,
      hint: row.name(),
      sidecar: row.name(),
      statusImplied: hasBit(bits, 4),
      hasUncountedRetries: hasBit(bits, 5),
      mayHideTimeout: hasBit(bits, 6),
    };
    const origin: Every<LineOrigin> = {
      id: row.text(),
      logId: row.name(),
      gateway: row.name(),
      instance: row.name(),
      format: row.name(),
      file: this.files[row.count() - 1],
      text: hasBit(bits, 3) ? TEXT_NOT_KEPT : '',
    };
    const lines = parsed<[PlainErrorLine, number][]>(row.text()) ?? [];
    const errorLines = lines.map(([line, attemptIndex]): MatchedErrorLine => ({ ...this.revive(line), attemptIndex }));
    return { logged: { record, origin, errorLines }, order: row.count() };
  };

  plain({
    record: { product, safeText: _, ...record },
    origin: { file, ...origin },
  }: Sourced<ErrorLine>): PlainErrorLine {
    return {
      record,
      origin,
      product: this.productNumber(product),
      file: this.fileNumber(file),
    };
  }

  revive({ record, origin, product, file }: PlainErrorLine): Sourced<ErrorLine> {
    return {
      record: Object.assign(record, { product: this.products[product]! }),
      origin: Object.assign(origin, { file: this.files[file - 1] }),
    };
  }

  private productNumber(product: Product): number {
    const known = this.products.indexOf(product);
    return known < 0 ? this.products.push(product) - 1 : known;
  }

  /** 0 for none. */
  private fileNumber(file: object | undefined): number {
    let number = file ? this.fileNumbers.get(file) : 0;
    if (number === undefined) {
      number = this.files.push({});
      this.fileNumbers.set(file!, number).set(this.files.at(-1)!, number);
    }
    return number;
  }
}

function readAttempts(row: RowReader): Attempt[] {
  const attempts: Attempt[] = [];
  for (let left = row.count(); left > 0; left--) attempts.push(readAttempt(row));
  return attempts;
}

const parsed = <Value>(json: string | undefined): Value | undefined =>
  json === undefined ? undefined : (JSON.parse(json) as Value);
