import {
  TEXT_NOT_KEPT,
  type ErrorLine,
  type LoggedRequest,
  type GatewayEvent,
  type GatewayRequest,
} from '@/lib/gateway/records';
import { requestInterval } from '@/lib/gateway/timeline';
import { eventsOfRequest } from '@/lib/gateway/to-events';
import { spansOfRequest } from '@/lib/gateway/to-spans';
import { countUnread } from '@/lib/resilience/logs/unread';
import { telemetryOf, type Telemetry } from '@/lib/telemetry/telemetry';
import type { LogFormat } from './format';
import { mappedFieldsFormat } from './mapped-fields';
import { textOfRecord } from './parsing/json';
import { entriesIn, MAX_RECORD_DEPTH } from './reader/inside-records';
import { isApplicationRecord, LibraryLines } from './reader/library-lines';
import { LineTimes } from './reader/line-times';
import { Recogniser, type Found } from './reader/recognise';
import { SidecarPairs } from './reader/sidecar-pairs';
import { describeUnknown, isTitle, withSample } from './reader/unknown-lines';
import { nginxLogFormat } from './gateways/nginx/own-format';
import { LogClock } from '@/lib/gateway/log-clock';
import { safeExcerpt, safeJsonText } from './parsing/secrets';
import { FileState } from './reader/file-state';
import { GatewayEvents } from './reader/gateway-events';
import { HeldRecords, type RecordHolder } from './reader/held-records';
import { hasOddDuration } from './reader/odd-duration';
import type { KnownOfLine, ReaderOptions } from './reader/options';
import { countAccepted, countRejected, emptyReport, type ReadReport } from './reader/read-report';
import { unwrap, type Unwrapped, type Wrapping } from './reader/unwrap';

export type { KnownOfLine, ReaderOptions };

export const MAX_LINE_LENGTH = 1 << 20;
const MAX_KEPT_TEXT = 4_096;
const MAX_EXCERPT = 200;

function safeTextOf(record: GatewayRequest | ErrorLine | GatewayEvent, { text, json }: Unwrapped): string {
  const safeText = (record.type !== 'event' && record.safeText) || (json ? safeJsonText(text, json) : text);
  return safeText.slice(0, MAX_KEPT_TEXT);
}

/**
 * Turns the lines of any known gateway log into spans and events. Feed it with `read`, call `take` now and then to
 * keep memory flat, and `flush` at the end. It may be used on after a flush, for as long as a source lives.
 */
export class GatewayLogReader {
  /** Counts since the reader was made, or since `takeReport`. */
  report: ReadReport = emptyReport();
  private readonly own: { text: LogFormat | null; records: LogFormat | null };
  private readonly times: LineTimes;
  private readonly clock: LogClock;
  private readonly held: HeldRecords;
  private readonly holder: RecordHolder;
  private readonly events = new GatewayEvents();
  private readonly sidecars = new SidecarPairs();
  private readonly subrequestIds = new WeakMap<GatewayRequest, string>();
  private file!: FileState;
  private recogniser!: Recogniser;
  private libraryLines!: LibraryLines;

  /** Throws a RangeError, meant for the user, if the time zone, the log format or the field map is no good. */
  constructor(private readonly options: ReaderOptions = {}) {
    this.clock = new LogClock(options.timezone || undefined);
    this.times = new LineTimes(this.clock);
    this.own = {
      text: options.logFormat ? nginxLogFormat(options.logFormat) : null,
      records: options.fields ? mappedFieldsFormat(options.fields) : null,
    };
    this.held = new HeldRecords(options.window ?? 1_000);
    this.holder = options.holder ?? this.held;
    this.startFile('');
  }

  /** Line numbers, and the count of identical lines, start afresh. Error lines still find requests of earlier files. */
  startFile(name: string): void {
    this.file = new FileState(name, this.options.gateway ?? '', {
      clock: this.clock,
      borrowTime: (line) => this.times.borrow(line),
    });
    this.recogniser = new Recogniser(this.file.context, this.own);
    this.libraryLines = new LibraryLines(this.clock, this.times);
    this.times.startFile();
    this.events.forgetTime();
  }

  read(raw: string, known: KnownOfLine = {}): void {
    this.countLine();
    this.readWithinLine(raw, known);
  }

  countLine(): void {
    this.file.line++;
  }

  /** For a record that does not fill a line of its own, such as an entry of a JSON list. */
  readWithinLine(raw: string, known: KnownOfLine = {}, outer?: Wrapping): void {
    const unknown = this.tryToRead(raw, known, outer);
    if (unknown) this.rejectUnknown(unknown);
  }

  /** Returns a line in no known format, which is not counted yet: it may be the header of a table. */
  tryToRead(raw: string, known: KnownOfLine = {}, outer?: Wrapping): Unwrapped | undefined {
    const isTooLong = raw.length > MAX_LINE_LENGTH;
    if (this.options.wholeLogs && !isTooLong) (known.ids ?? this.file.ids).see(raw);
    const line = unwrap(isTooLong && !raw.startsWith('{') ? '' : raw, this.file.pieces, outer);
    // A log store's answer may be of any length, because its entries are read one by one.
    if (isTooLong) return void (this.readEntries(line, known) || this.reject('it is longer than 1 MiB', raw));
    if (line.continuedIn !== undefined) return void this.holdPiece(line.continuedIn, line.text, known);
    if (!line.text) return;
    const found = this.recognise(line, known, true);
    if (found) return void this.readFound(found, line, known);
    if (this.readResilience(line, known) || this.readEntries(line, known)) return;
    return isTitle(line.text) ? void this.report.skipped++ : line;
  }

  rejectUnknown(line: Unwrapped): void {
    if (line.json) this.report.unknownLayout = withSample(this.report.unknownLayout, line.json);
    this.reject(describeUnknown(line, this.options), line.text);
  }

  /** For text that need not come from a gateway. False, and counted nowhere, unless it describes a request or an event. */
  offer(raw: string, known: KnownOfLine = {}): boolean {
    const found = this.recognise(unwrap(raw.slice(0, MAX_LINE_LENGTH), new Map()), known, false);
    if (!found || !('product' in found.reading)) return false;
    // An application's own record often has a status and a path too, but leaves its time to the transport.
    if (found.isGuess && found.reading.time?.borrowed) return false;
    this.accept(found.format, found.reading, found.line, known);
    return true;
  }

  /** Counts input at the current line as unreadable. */
  reject(reason: string, text = '', count = 1): void {
    const { name: file, line } = this.file;
    countRejected(this.report, count, () => ({ file, line, reason, excerpt: safeExcerpt(text, MAX_EXCERPT) }));
  }

  /** The requests that have waited long enough for their error lines. Often none. */
  take(): Telemetry {
    return this.telemetryOf(this.held.releaseOverflow());
  }

  /** All that is still held. Error lines that found no access line stand as requests. */
  flush(): Telemetry {
    this.events.dateWaiting(Date.now() * 1000);
    return this.telemetryOf(this.held.releaseAll());
  }

  takeReport(): ReadReport {
    const { report } = this;
    this.report = emptyReport();
    return report;
  }

  private readFound({ format, reading, line, isGuess }: Found, whole: Unwrapped, known: KnownOfLine): void {
    if (reading.type === 'unreadable') return this.reject(reading.reason, line.text);
    if (reading.type === 'noise') return void (this.readResilience(whole, known) || this.report.skipped++);
    if (reading.type === 'lines') {
      if (!(isApplicationRecord(whole) && this.readResilience(whole, known)))
        for (const text of line.text.split('\n')) this.readWithinLine(text, known, line);
      return;
    }
    // A library's line about a retry may have a method, a path and a status too.
    if (isGuess && this.readResilience(whole, known)) return;
    const isShort = reading.type === 'request' && this.file.isShortest(format, reading.fieldCount);
    // Inside a record that was closed, a line is whole.
    if (isShort && known.unterminated && line.wrappers.length === 0)
      return this.reject('it has fewer fields than the lines before it, so it seems cut off', line.text);
    this.accept(format, reading, line, known);
  }

  private holdPiece(stream: string, text: string, known: KnownOfLine): void {
    if (text.length <= MAX_LINE_LENGTH && !known.unterminated) this.file.pieces.set(stream, text);
    else this.reject('the container runtime split this line, and its last piece is missing', text);
  }

  private recognise(line: Unwrapped, known: KnownOfLine, searchesPrefixes: boolean): Found | null {
    this.clock.assumedZone = false;
    this.times.transportUs = known.timeUs;
    return this.recogniser.find(line, searchesPrefixes);
  }

  /** Whether it was a resilience library's line, or belongs to one. */
  private readResilience(line: Unwrapped, known: KnownOfLine): boolean {
    const service = this.options.gateway || known.gateway || 'unknown_service';
    const { events, isUnderstood, isUnread } = this.libraryLines.read(line, service, known.instance);
    if (isUnread)
      countUnread((this.report.unread ??= []), service, line.json ? safeJsonText(line.text, line.json) : line.text);
    if (!isUnderstood) return false;
    this.events.addDated(events);
    if (this.clock.assumedZone && events.length > 0) this.report.assumedTimezone = this.clock.zoneName;
    countAccepted(this.report, 'resilience-text', events[0]?.timeUs);
    return true;
  }

  /** Whether the line was a log store's answer, with a list of entries. */
  private readEntries(line: Unwrapped, known: KnownOfLine): boolean {
    const { json, wrappers } = line;
    const entries = json && wrappers.length < MAX_RECORD_DEPTH ? entriesIn(json) : null;
    if (!json || !entries) return false;
    if (entries.length === 0) this.report.skipped++;
    const outer = { ...line, wrappers: [...wrappers, json] };
    for (const entry of entries)
      this.readWithinLine(typeof entry === 'string' ? entry : textOfRecord(entry), known, outer);
    return true;
  }

  private accept(
    format: string,
    record: GatewayRequest | ErrorLine | GatewayEvent,
    line: Unwrapped,
    known: KnownOfLine,
  ): void {
    const gateway = this.options.gateway || known.gateway || '';
    // Lines with no time of their own are alike, however far apart they were written.
    const borrowedUs = record.time?.borrowed === 'wrapper' ? String(record.time.us) : '';
    const scope = (this.options.idScope ?? '') + gateway + borrowedUs;
    const ids = known.ids ?? this.file.ids;
    const origin = {
      id: ids.next(scope ? `${scope}\n${line.text}` : line.text),
      // With a request id, identical lines are one request, whichever logs hold them.
      logId: record.type === 'event' || record.context?.requestId ? '' : ids.logId,
      gateway,
      instance: line.instance || known.instance || '',
      format,
      file: this.file.context,
      text: this.holder.keepsText ? safeTextOf(record, line) : TEXT_NOT_KEPT,
    };
    let timeUs = record.time?.us;
    if (record.type === 'event') {
      timeUs ??= this.times.around(line)?.us;
      this.events.add({ record, origin }, timeUs);
    } else if (record.type === 'error-line') {
      this.times.sawErrorLine(record);
      this.holder.addErrorLine({ record, origin });
    } else {
      if (known.traceId && !record.context?.traceId) {
        record.context = { ...record.context, traceId: known.traceId, gatewaySpanId: known.spanId || undefined };
      }
      const { startUs, durationUs } = requestInterval(record);
      timeUs = startUs;
      this.events.sawTime(startUs + durationUs);
      this.times.sawRequest(record, startUs + durationUs);
      if (record.durationMs === null && line.json && hasOddDuration(line.json))
        (this.report.oddDurations ??= { count: 0, file: this.file.name, line: this.file.line }).count++;
      if (record.includes) this.holder.removeRequest(this.subrequestIds.get(record.includes) ?? '');
      if (record.isSubrequest) this.subrequestIds.set(record, origin.id);
      const logged = { record, origin, errorLines: [] };
      if (this.holder === this.held) this.sidecars.see(logged);
      this.holder.addRequest(logged);
    }
    if (record.time?.borrowed === 'guess') this.report.undated++;
    this.file.sawProduct(record.product);
    if (this.clock.assumedZone) this.report.assumedTimezone = this.clock.zoneName;
    countAccepted(this.report, format, timeUs);
  }

  private telemetryOf(requests: LoggedRequest[]): Telemetry {
    const telemetry = telemetryOf({ events: this.events.take() });
    const { idScope } = this.options;
    if (idScope) for (const event of telemetry.events) event.idScope = idScope;
    for (const logged of requests) {
      const spans = spansOfRequest(logged);
      // It stays as evidence in its trace.
      if (this.sidecars.isCountedAlready(logged)) for (const span of spans) span.weight = 0;
      for (const span of spans) telemetry.spans.push(span);
      for (const event of eventsOfRequest(logged.record, spans)) telemetry.events.push(event);
    }
    return telemetry;
  }
}
