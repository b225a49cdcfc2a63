import { z } from 'zod';
import { countOf, formatCount } from '../format';
import type { TimeRange } from '../time-range';
import type { UnknownLayout } from './field-map';
import type { Rejection } from './source';

/** Under the smallest `limits.bodyMiB`, and under the 1 MiB that nginx lets through by default. */
export const PART_BYTES = 1_000_000;

/** The query of one request of an import. Its body is the next bytes of a file, cut anywhere. */
export const importPartSchema = z.object({
  id: z
    .string()
    .regex(/^[\w-]{8,64}$/, 'Expected 8 to 64 letters and digits')
    .describe('Random, and the same for every part of one import.'),
  part: z.coerce.number().int().min(0).describe('Counts from 0. Send the next once this one is taken.'),
  file: z.string().max(4096).optional().describe('Given when this part begins a file: its name.'),
  last: z.literal('true').optional().describe('Given on the last part of the last file.'),
  gateway: z.string().optional(),
  timezone: z.string().optional(),
  logFormat: z.string().optional(),
  fields: z.string().optional().describe('Which fields of an unknown JSON or CSV layout hold what.'),
});

export type ImportPart = z.output<typeof importPartSchema>;
export type ImportSettings = Pick<ImportPart, 'gateway' | 'timezone' | 'logFormat' | 'fields'>;

export interface ImportResult {
  /** Lines, or the spans of a trace file. */
  accepted: number;
  skipped: number;
  rejected: number;
  rejections: Rejection[];
  formats: Record<string, number>;
  assumedTimezone: string | null;
  /** Lines that had no time, and were given that of a neighbour or of the import. */
  undated: number;
  unknownLayout?: UnknownLayout;
  /** Files in which nothing could be read. */
  unreadable: string[];
  /** Spans, logs and events that were new, and that had been stored before. */
  stored: number;
  duplicates: number;
  /** Records that were read but cannot be stored. */
  refused: number;
  /** Whatever else the user must know: old data, limits, refusals. */
  warnings: string[];
  range: TimeRange | null;
  /** The overview of `range`. */
  url: string | null;
}

/** `busy`: send the same part again. `taken`: send the next. `done`: all of the import is on disk. */
export type PartReply = { state: 'busy' | 'taken' } | { state: 'done'; result: ImportResult };

export function importSummary({ accepted, rejected, refused, formats, stored, duplicates }: ImportResult): string {
  const names = Object.keys(formats);
  const traceFormats = names.filter((name) => ['otlp', 'jaeger', 'zipkin', 'x-ray'].includes(name));
  const noun = traceFormats.length === 0 ? 'line' : traceFormats.length === names.length ? 'span' : 'record';
  const read = `${countOf(accepted, noun)}${names.length ? ` (${names.join(', ')})` : ''}`;
  const counts = `${refused ? 'Read' : 'Imported'} ${read}, ${formatCount(rejected)} rejected.`;
  if (duplicates === 0) return counts;
  return `${counts} ${stored ? 'Part' : 'All'} of it was already stored, and was not counted again.`;
}

export const describeUndated = (lines: number): string =>
  `${countOf(lines, 'line')} had no time. The time of a neighbouring line was used, or else the current time.`;
