import { sumBy } from '../collections';
import { countOf, formatCount } from '../format';
import { MINUTE_MS, minuteOf, type TimeRange } from '../time-range';

export const SOURCE_KINDS = ['file', 'syslog', 'otlp', 'http', 'import'] as const;
export type SourceKind = (typeof SOURCE_KINDS)[number];

export interface SourceId {
  kind: SourceKind;
  name: string;
  /** Tells two imports of one file apart. */
  run?: string;
}

export interface Rejection {
  /** Empty if the input has no name. */
  file: string;
  /** From 1, within its file; 0 in a stream. */
  line: number;
  reason: string;
  /** The start of the line, redacted. */
  excerpt: string;
}

/** One source of gateway logs, with its totals over the days that raw data is kept. */
export interface Source extends SourceId {
  /** The most common first. */
  formats: string[];
  accepted: number;
  rejected: number;
  lastMinute: { accepted: number; rejected: number };
  /** When its last line arrived; null if none has. */
  lastSeenMs: number | null;
  /** The last line that could be read, redacted. */
  lastLine: string;
  assumedTimezone: string;
  /** The time range that its lines cover. */
  range: TimeRange | null;
  /** The newest first. */
  rejections: Rejection[];
  /** Why it is not being read as it should be; else empty. */
  problem: string;
}

export const MAX_SAMPLED_REJECTIONS = 10;

/** Whole minutes that hold the first and the last line. */
export const rangeAround = (firstMs: number, lastMs: number): TimeRange => ({
  fromMs: Math.max(0, minuteOf(firstMs)),
  toMs: minuteOf(lastMs) + MINUTE_MS,
});

export function formatLineRate(linesAMinute: number): string {
  const [count, unit] = linesAMinute < 600 ? [linesAMinute, 'min'] : [Math.round(linesAMinute / 60), 's'];
  return `${formatCount(count)}/${unit}`;
}

/** One sentence on the live sources: their worst problem, if they have one. */
export function sourcesHeadline(sources: Source[]): string {
  if (sources.length === 0) return 'No gateway sends its log here yet. Import a file, or connect a source.';
  const troubled = sources.find(({ problem }) => problem);
  if (troubled) return `${troubled.name}: ${troubled.problem}`;
  const [worst] = sources.toSorted((a, b) => b.lastMinute.rejected - a.lastMinute.rejected);
  if (worst?.lastMinute.rejected) {
    const { accepted, rejected } = worst.lastMinute;
    const share = `${formatCount(rejected)} of ${countOf(accepted + rejected, 'line')}`;
    return `${share} from ${worst.name} could not be read in the last minute.`;
  }
  const active = sources.filter(({ lastMinute }) => lastMinute.accepted > 0);
  if (active.length === 0) return 'No line arrived in the last minute.';
  const lines = sumBy(active, ({ lastMinute }) => lastMinute.accepted);
  return `${countOf(lines, 'line')} from ${countOf(active.length, 'source')} in the last minute, and all could be read.`;
}
