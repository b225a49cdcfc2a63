import { createReadStream } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { getHeapStatistics } from 'node:v8';
import { separateLogs } from '@/lib/gateway/matching/separate-logs';
import { createEventExtractor } from '@/lib/resilience/read-telemetry';
import { redactTelemetry } from '@/lib/telemetry/redact';
import { joinTelemetry, recordCount, type Telemetry } from '@/lib/telemetry/telemetry';
import { GatewayLogReader, type ReaderOptions } from '../formats/gateway-log-reader';
import { unwrapBody } from '../formats/reader/library-lines';
import { wasUnreadable, type ReadReport } from '../formats/reader/read-report';
import { readInput } from './read-input';

export interface FilesRead {
  /** Redacted, with the resilience events found in its spans and logs. */
  telemetry: Telemetry;
  report: ReadReport;
  /** Files in which nothing could be read. */
  unreadable: string[];
}

const REASONS: Record<string, string> = { ENOENT: 'there is no such file', EACCES: 'permission denied' };

function cannotOpen(path: string, error: unknown): Error {
  const { code = '', message } = error as NodeJS.ErrnoException;
  return code ? new Error(`Cannot read ${path}: ${REASONS[code] ?? message}.`, { cause: error }) : (error as Error);
}

/** Spans and verdicts will need as much again, and Node would end with a crash that explains nothing. */
function checkMemory(): void {
  const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
  if (used < limit * 0.6) return;
  const more = `NODE_OPTIONS=--max-old-space-size=${Math.round(limit / 2 ** 20) * 4}`;
  throw new Error(`The input is too large to hold in memory. Use \`hopwatch import\`, which streams, or set ${more}.`);
}

async function* watched(bytes: AsyncIterable<Buffer>, onBytes?: (count: number) => void): AsyncIterable<Buffer> {
  for await (const chunk of bytes) {
    checkMemory();
    yield chunk;
    onBytes?.(chunk.length);
  }
}

/** An event with no trace only counts towards the server's charts, unless it is a breaker's. A log can have millions. */
const withoutCountedEvents = (batch: Telemetry): Telemetry => ({
  ...batch,
  events: batch.events.filter(({ traceId, kind }) => traceId || kind === 'breaker-transition'),
});

/** A folder stands for the files in it, at any depth. Throws an error that names a path that is missing. */
export async function listFiles(paths: string[]): Promise<string[]> {
  const files: string[] = [];
  for (const path of paths) {
    const isFolder =
      path !== '-' && (await stat(path).catch((error) => Promise.reject(cannotOpen(path, error)))).isDirectory();
    const names = isFolder ? (await readdir(path)).filter((name) => !name.startsWith('.')).sort() : [];
    files.push(...(isFolder ? await listFiles(names.map((name) => join(path, name))) : [path]));
  }
  return files;
}

/** In bytes. Null if one of them is a pipe. */
export async function sizeOfFiles(paths: string[]): Promise<number | null> {
  let size = 0;
  for (const path of await listFiles(paths)) {
    const stats = path === '-' ? null : await stat(path);
    if (!stats?.isFile()) return null;
    size += stats.size;
  }
  return size;
}

export interface FileOptions extends Omit<ReaderOptions, 'window'> {
  /** Is told of each piece of a file that has been read, as large as it is on disk. */
  onBytes?(count: number): void;
}

/** Reads logs and traces together, into memory unless there is a `holder`. `-` is standard input. A bad option throws a RangeError. */
export async function readFiles(paths: string[], { onBytes, ...options }: FileOptions = {}): Promise<FilesRead> {
  const reader = new GatewayLogReader({ ...options, window: Infinity, wholeLogs: true });
  const { report } = reader;
  const batches: Telemetry[] = [];
  const unreadable: string[] = [];
  for (const path of await listFiles(paths)) {
    const name = path === '-' ? 'standard input' : path;
    const before = { ...report };
    const bytes = watched(path === '-' ? process.stdin : createReadStream(path), onBytes);
    try {
      for await (const batch of readInput(bytes, reader, name)) {
        const kept = options.holder ? withoutCountedEvents(batch) : batch;
        if (recordCount(kept) > 0) batches.push(kept);
      }
    } catch (error) {
      throw cannotOpen(name, error);
    }
    if (wasUnreadable(before, report)) unreadable.push(name);
  }
  batches.push(reader.flush());
  const telemetry = createEventExtractor()(separateLogs(joinTelemetry(batches), new Map()).telemetry, {
    unwrap: unwrapBody,
    timezoneOf: () => options.timezone,
  });
  redactTelemetry(telemetry);
  return { telemetry, report, unreadable };
}
