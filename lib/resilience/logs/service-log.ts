import type { LogClock } from '@/lib/gateway/log-clock';
import { eventOf, type ResilienceEvent } from '../event';
import { LIBRARIES, mayBeOfLibrary, readError, readLibraryLine, type Recognised } from '../libraries';
import { channelOf, type Way } from '../same-event';
import { RecordJoiner, type JoinedRecord, type ServiceLine } from './join-records';
import { readJsonRecord, type WholeRecord } from './json-record';
import { RecordTimes } from './record-times';
import { Repeats } from './repeats';
import { seemsToReportEvent } from './unread';

const TRACE_ID = /(?:trace[_.]?id|"@tr)\W{1,3}([0-9a-f]{32})\b/i;
const SPAN_ID = /(?:span[_.]?id|"@sp)\W{1,3}([0-9a-f]{16})\b/i;
/** Spring Boot writes `[trace-span]`, and Sleuth wrote `[service,trace,span]`. */
const BOTH_IDS = /[[,]([0-9a-f]{32})[-,]([0-9a-f]{16})[\],]/;
/** A time stands at the start of a record. */
const TIME_WITHIN = 300;
const FRAME_LINE = /^\s+at /;

export interface LineResult {
  events: ResilienceEvent[];
  /** A library wrote the line, or the record that it belongs to. */
  isUnderstood: boolean;
  /** It is not understood, yet seems to report an event. */
  isUnread?: boolean;
}

const noEvents = (isUnderstood: boolean): LineResult => ({ events: [], isUnderstood });

const hasLibraryHeading = ({ first }: JoinedRecord): boolean =>
  LIBRARIES.some(({ heading }) => heading?.test(first.text.trim()));

function idsOf({ first, head }: JoinedRecord): { traceId: string; spanId: string } {
  if (first.traceId) return { traceId: first.traceId, spanId: first.spanId ?? '' };
  const [, traceId = TRACE_ID.exec(head)?.[1] ?? '', spanId = SPAN_ID.exec(head)?.[1] ?? ''] =
    BOTH_IDS.exec(head) ?? [];
  return /[^0]/.test(traceId)
    ? { traceId: traceId.toLowerCase(), spanId: spanId.toLowerCase() }
    : { traceId: '', spanId: '' };
}

/** Reads the log of one instance of a service: it joins lines into records, and asks the libraries about each record. */
export class ServiceLog {
  private readonly joiner: RecordJoiner;
  private readonly times: RecordTimes;
  private readonly repeats = new Repeats();
  private previous: string;

  constructor(
    private readonly way: Way,
    clock: LogClock,
    openRecord?: JoinedRecord,
  ) {
    this.joiner = new RecordJoiner(openRecord);
    this.times = new RecordTimes(clock);
    this.previous = openRecord?.head ?? '';
    if (openRecord) this.times.see(openRecord.first);
  }

  /** The record that the next line may continue. */
  get openRecord(): JoinedRecord | undefined {
    return this.joiner.open;
  }

  readLine(line: ServiceLine): LineResult {
    const text = line.text.trim();
    if (!text) return noEvents(false);
    const json = text.startsWith('{') && (mayBeOfLibrary(text) || seemsToReportEvent(text)) && readJsonRecord(text);
    if (json) return this.readWhole(line, json);

    const { record, part } = this.joiner.place(line);
    if (record.first === line) this.times.see(line);
    if (part === 'message') return this.readMessage(record, text, record.first === line);
    if (part === 'heading' || part === 'scope') return noEvents(hasLibraryHeading(record));
    if (record.isRead || (part === 'detail' && !record.unclearError)) return noEvents(record.isRead);
    if (part === 'error') record.unclearError = mayBeOfLibrary(text) ? text : '';
    // A frame may have an exception's name in it, so it only ever confirms the error above it.
    const found = readError(part === 'error' ? text : `${record.unclearError} ${text}`);
    const isInError = part === 'error' || (found?.index ?? 0) < record.unclearError.length;
    return this.resultOf(record, isInError ? found : null, record.head.slice(0, TIME_WITHIN));
  }

  readWhole(line: ServiceLine, { message, error, time, logger, fields }: WholeRecord): LineResult {
    const first = { ...line, logger: logger || line.logger, fields: { ...line.fields, ...fields } };
    const record = this.joiner.start(first, { head: line.text, hasStackTrace: true });
    const result = this.readMessage(record, message, true, time);
    if (record.isRead || !error) return result;
    const withoutFrames = error.split('\n').filter((text, index) => index < 3 || !FRAME_LINE.test(text));
    const found = readError(withoutFrames.join('\n'));
    return found ? this.resultOf(record, found, time ?? '') : result;
  }

  private readMessage(record: JoinedRecord, text: string, isFirstLine: boolean, time?: string | number): LineResult {
    const { fields = {}, logger = '' } = record.first;
    const context = { fields, logger, previous: this.previous };
    this.previous = text;
    const found = readLibraryLine(text, context) ?? readError(text, context);
    if (!found) {
      record.unclearError = mayBeOfLibrary(text) ? text : '';
      return { ...noEvents(false), isUnread: seemsToReportEvent(text) };
    }
    return this.resultOf(
      record,
      found,
      time ?? (isFirstLine ? text.slice(0, Math.min(found.index, TIME_WITHIN)) : record.head),
    );
  }

  private resultOf(record: JoinedRecord, found: Recognised | null, textWithTime: string | number): LineResult {
    if (!found) return noEvents(false);
    record.isRead = true;
    if (found.reports.length === 0) return noEvents(true);

    const { service, instance, logger = '' } = record.first;
    const time = this.times.of(textWithTime, record.first);
    const isExact = this.way === 'sdk' || found.reports.some(({ identity }) => identity);
    if (!isExact) time.timeUs = this.times.inOrder(time.timeUs);
    const events = found.reports.flatMap((report) => {
      const channel = channelOf(this.way, report.wording);
      const event = eventOf({ ...time, service, instance, ...idsOf(record), source: 'log', channel }, report.reading);
      return this.repeats.isRepeat(event, report, record.head, logger) ? [] : [event];
    });
    return { events, isUnderstood: true };
  }
}
