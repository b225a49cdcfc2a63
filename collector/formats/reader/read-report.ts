import { countOf } from '@/lib/format';
import type { UnreadLines } from '@/lib/resilience/logs/unread';
import type { UnknownLayout } from '@/lib/sources/field-map';
import type { Rejection } from '@/lib/sources/source';

export interface ReadReport {
  /** Lines that gave a request, an error line or an event; for a trace file, its spans. */
  accepted: number;
  /** Lines known to say nothing about a request: titles, start-up messages. Blank lines are not counted. */
  skipped: number;
  rejected: number;
  /** Accepted lines that had no time, not even from a wrapper. */
  undated: number;
  /** Set once a record was accepted without its duration, which was not a number. With the place of the first. */
  oddDurations?: { count: number; file: string; line: number };
  /** Set once a JSON object or a row of a table was rejected for its layout. */
  unknownLayout?: UnknownLayout;
  /** Set once a line seemed to report a retry, a breaker or a fallback in a form that is not read. */
  unread?: UnreadLines[];
  /** The first few of the rejected lines. */
  rejections: Rejection[];
  /** Accepted lines by format. */
  formats: Record<string, number>;
  /** The zone given to times that name none; null if there were no such times. */
  assumedTimezone: string | null;
  /** Of the requests, events and error lines read; null if there were none. */
  firstUs: number | null;
  lastUs: number | null;
}

const MAX_REJECTIONS = 20;

export const emptyReport = (): ReadReport => ({
  accepted: 0,
  skipped: 0,
  rejected: 0,
  undated: 0,
  rejections: [],
  formats: {},
  assumedTimezone: null,
  firstUs: null,
  lastUs: null,
});

export function countAccepted(report: ReadReport, format: string, timeUs: number | undefined): void {
  report.accepted++;
  report.formats[format] = (report.formats[format] ?? 0) + 1;
  if (timeUs === undefined) return;
  report.firstUs = Math.min(report.firstUs ?? timeUs, timeUs);
  report.lastUs = Math.max(report.lastUs ?? timeUs, timeUs);
}

export function countRejected(report: ReadReport, count: number, describe: () => Rejection): void {
  report.rejected += count;
  if (report.rejections.length < MAX_REJECTIONS) report.rejections.push(describe());
}

/** Whether the file that was read between two states of a report gave nothing but rejections. */
export const wasUnreadable = (before: ReadReport, after: ReadReport): boolean =>
  after.accepted === before.accepted && after.rejected > before.rejected;

const placeOf = ({ file, line }: Pick<Rejection, 'file' | 'line'>): string =>
  [file, line ? `line ${line}` : ''].filter(Boolean).join(', ');

export const describeRejection = (rejection: Rejection): string =>
  [placeOf(rejection), rejection.reason, rejection.excerpt].filter(Boolean).join(': ');

export const describeOddDurations = (odd: NonNullable<ReadReport['oddDurations']>): string =>
  `The duration is not a number in ${countOf(odd.count, 'record')}, so it counts as unknown. The first is at ${placeOf(odd)}.`;
