import { setTimeout as sleep } from 'node:timers/promises';
import type { Database } from '@/db/engine/database';
import { StorageError, storageErrorOf } from '@/db/engine/errors';
import type { Span } from '@/lib/telemetry/span';
import type { Telemetry } from '@/lib/telemetry/telemetry';
import { commit, commitReplacement, type StoredCounts } from './commit';
import { encodeTelemetry, TABLES, type EncodedTelemetry, type WriteOptions } from './encode';

export interface WriteResult {
  /** Spans, logs and events together. */
  stored: number;
  /** They were stored before. */
  duplicates: number;
  rejected: number;
  errors: string[];
}

export interface PipelineStats extends StoredCounts {
  duplicates: number;
  rejected: number;
  commits: number;
  failedCommits: number;
  queuedBytes: number;
  /** Why the latest commit failed; null if it did not. */
  lastError: string | null;
}

/** Every way in ends here. A write resolves once it is on disk, or fails with a `StorageError`. */
export interface Pipeline {
  write(telemetry: Telemetry, options?: WriteOptions): Promise<WriteResult>;

  /** Puts new spans in the place of stored ones, in the rollups too. It costs more than a write: batch it. */
  replace(oldSpans: Span[], newSpans: Span[]): Promise<void>;
  /** Resolves once all that was taken so far is stored or has failed. */
  drain(): Promise<void>;
  stats(): PipelineStats;
}

interface Waiting {
  encoded: EncodedTelemetry;
  resolve(result: WriteResult): void;
  reject(error: StorageError): void;
}

const SMALL_COMMIT_BYTES = 3 * 2 ** 20;
const MAX_COMMIT_BYTES = 32 * 2 ** 20;

/**
 * From the start of one commit to that of the next, if that is small. Each costs tens of milliseconds however little it
 * holds, so back to back they would take a whole core at any rate of traffic.
 */
function spacingMs(writes: number, bytes: number, tookMs: number): number {
  // Many senders of a few spans each can wait longer than one that sends its batches in a row.
  const leastMs = writes >= 4 && bytes / writes < 32_000 ? 200 : 50;
  return Math.max(leastMs, Math.min(2.5 * tookMs, 300));
}

const bytesOf = (encoded: EncodedTelemetry): number => TABLES.reduce((sum, t) => sum + encoded[t].size, 0);
const rowsOf = (encoded: EncodedTelemetry): number => TABLES.reduce((sum, t) => sum + encoded[t].count, 0);

/** Group commit: what arrives while one insert runs goes into the next. */
export function createPipeline(db: Database, { maxQueuedBytes = 64 * 2 ** 20 } = {}): Pipeline {
  const stats: PipelineStats = {
    ...{ spans: 0, logs: 0, events: 0, duplicates: 0, rejected: 0 },
    ...{ commits: 0, failedCommits: 0, queuedBytes: 0, lastError: null },
  };
  const queue: Waiting[] = [];
  let lastTurn: Promise<unknown> = Promise.resolve();
  let nextCommitAt = 0;

  function inTurn(task: () => Promise<void>): Promise<void> {
    const done = lastTurn.then(task);
    lastTurn = done.catch(() => {});
    return done;
  }

  function resultOf(encoded: EncodedTelemetry, counts: StoredCounts): WriteResult {
    const stored = counts.spans + counts.logs + counts.events;
    const duplicates = rowsOf(encoded) - stored;
    for (const table of TABLES) stats[table] += counts[table];
    stats.duplicates += duplicates;
    stats.rejected += encoded.rejected;
    return { stored, duplicates, rejected: encoded.rejected, errors: encoded.errors };
  }

  async function commitGroup(group: Waiting[]): Promise<void> {
    try {
      const stored = await commit(
        db,
        group.map(({ encoded }) => encoded),
      );
      stats.commits++;
      stats.lastError = null;
      group.forEach(({ encoded, resolve }, i) => resolve(resultOf(encoded, stored[i]!)));
    } catch (cause) {
      const error = storageErrorOf(cause, 'write');
      stats.failedCommits++;
      stats.lastError = error.message;
      // Data that the database refuses must not cost the requests that happened to arrive with it.
      if (!error.retryable && group.length > 1) for (const waiting of group) await commitGroup([waiting]);
      else for (const { reject } of group) reject(error);
    }
  }

  async function commitQueue(): Promise<void> {
    while (performance.now() < nextCommitAt && stats.queuedBytes < SMALL_COMMIT_BYTES) await sleep(5);

    let bytes = 0;
    let count = 0;
    while (count < queue.length && bytes < MAX_COMMIT_BYTES) bytes += bytesOf(queue[count++]!.encoded);
    const group = queue.splice(0, count);
    const startMs = performance.now();
    if (queue.length) void inTurn(commitQueue);
    await commitGroup(group);
    stats.queuedBytes -= bytes;
    nextCommitAt = startMs + spacingMs(count, bytes, performance.now() - startMs);
  }

  async function writeEncoded(encoded: EncodedTelemetry): Promise<WriteResult> {
    const bytes = bytesOf(encoded);
    if (!bytes) return resultOf(encoded, { spans: 0, logs: 0, events: 0 });
    if (stats.queuedBytes && stats.queuedBytes + bytes > maxQueuedBytes) {
      throw new StorageError('overloaded', 'Data is arriving faster than it can be stored. Send it again shortly.');
    }
    stats.queuedBytes += bytes;
    return new Promise((resolve, reject) => {
      if (queue.push({ encoded, resolve, reject }) === 1) void inTurn(commitQueue);
    });
  }

  return {
    write: async (telemetry, options = {}) => writeEncoded(encodeTelemetry(telemetry, options)),
    replace: (oldSpans, newSpans) => inTurn(() => commitReplacement(db, oldSpans, newSpans)),
    async drain() {
      for (let awaited; awaited !== lastTurn;) await (awaited = lastTurn);
    },
    stats: () => ({ ...stats }),
  };
}
