import { Mutex } from 'async-mutex';
import type { Database } from '@/db/engine/database';
import { isOutage, StorageError, storageErrorOf } from '@/db/engine/errors';
import { RECORD_KINDS, type RecordKind, type Records } from '@/db/rows/telemetry-tables';
import type { Span } from '@/lib/telemetry/span';
import { commit, commitReplacement, nothingStored, type StoredCounts } from './commit';
import { createReplacedSpanDeleter } from './delete-replaced';
import { encodeWrite, freeWrite, type EncodedWrite, type WriteOptions } from './encode';

export interface WriteResult {
  /** Records of all kinds together. */
  stored: number;
  /** Records that were already stored. */
  duplicates: number;
  rejected: number;
  errors: string[];
}

export interface PipelineStats {
  stored: StoredCounts;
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
  write(records: Records, options?: WriteOptions): Promise<WriteResult>;

  /** Puts new spans in the place of stored ones, in the rollups too. It costs more than a write: batch it. */
  replace(oldSpans: Span[], newSpans: Span[]): Promise<void>;
  /** Resolves once all that was taken so far is stored or has failed. */
  drain(): Promise<void>;
  stats(): PipelineStats;
}

interface WaitingWrite {
  encoded: EncodedWrite;
  resolve(result: WriteResult): void;
  reject(error: StorageError): void;
}

/** With more than this waiting, the next commit starts at once. */
const SMALL_COMMIT_BYTES = 3 * 2 ** 20;
const MAX_COMMIT_BYTES = 32 * 2 ** 20;

const MIN_SPACING_MS = 50;
const MAX_SPACING_MS = 300;
/** Commits then take at most two fifths of the time. */
const SPACING_TO_COMMIT_TIME = 2.5;
/** Many senders of a few spans each can wait longer than one sender that sends its batches in a row. */
const MANY_SMALL_WRITES = { atLeast: 4, underBytes: 32_000, spacingMs: 200 };

/**
 * The time from the start of one commit to the start of the next, unless much is waiting. A commit costs tens of
 * milliseconds however little it holds, so back to back they would take a whole core at any rate of traffic.
 */
function spacingMs(writes: number, bytes: number, tookMs: number): number {
  const areManyAndSmall = writes >= MANY_SMALL_WRITES.atLeast && bytes / writes < MANY_SMALL_WRITES.underBytes;
  const leastMs = areManyAndSmall ? MANY_SMALL_WRITES.spacingMs : MIN_SPACING_MS;
  return Math.max(leastMs, Math.min(SPACING_TO_COMMIT_TIME * tookMs, MAX_SPACING_MS));
}

const sumOverKinds = (valueOf: (kind: RecordKind) => number): number =>
  RECORD_KINDS.reduce((sum, kind) => sum + valueOf(kind), 0);
const bytesOf = ({ batches }: EncodedWrite): number => sumOverKinds((kind) => batches[kind].size);
const rowsOf = ({ batches }: EncodedWrite): number => sumOverKinds((kind) => batches[kind].count);

/** Group commit: what arrives while one insert runs goes into the next. */
export function createPipeline(db: Database, { maxQueuedBytes = 64 * 2 ** 20 } = {}): Pipeline {
  const stats: PipelineStats = {
    stored: nothingStored(),
    duplicates: 0,
    rejected: 0,
    commits: 0,
    failedCommits: 0,
    queuedBytes: 0,
    lastError: null,
  };
  const queue: WaitingWrite[] = [];
  const committing = new Mutex();
  const deleteReplaced = createReplacedSpanDeleter(db);
  let nextCommitAt = 0;
  let onCommitFilled = () => {};

  function resultOf(encoded: EncodedWrite, counts: StoredCounts): WriteResult {
    const stored = sumOverKinds((kind) => counts[kind]);
    const duplicates = rowsOf(encoded) - stored;
    for (const kind of RECORD_KINDS) stats.stored[kind] += counts[kind];
    stats.duplicates += duplicates;
    stats.rejected += encoded.rejected;
    return { stored, duplicates, rejected: encoded.rejected, errors: encoded.errors };
  }

  async function commitGroup(group: WaitingWrite[]): Promise<void> {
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
      // If the database refuses one write's data, the other writes of its group must still be stored.
      if (!isOutage(error) && group.length > 1) for (const waiting of group) await commitGroup([waiting]);
      else for (const { reject } of group) reject(error);
    }
  }

  /** A write that fills the commit ends the wait at once. A timer would fire only after the next request is decoded. */
  async function untilCommitIsDue(): Promise<void> {
    const waitMs = nextCommitAt - performance.now();
    if (waitMs <= 0 || stats.queuedBytes >= SMALL_COMMIT_BYTES) return;
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, waitMs);
      onCommitFilled = () => resolve(clearTimeout(timer));
    });
  }

  async function commitQueue(): Promise<void> {
    await untilCommitIsDue();

    let bytes = 0;
    let count = 0;
    while (count < queue.length && bytes < MAX_COMMIT_BYTES) bytes += bytesOf(queue[count++]!.encoded);
    const group = queue.splice(0, count);
    const startMs = performance.now();
    if (queue.length) void committing.runExclusive(commitQueue);
    await commitGroup(group);
    for (const { encoded } of group) freeWrite(encoded);
    stats.queuedBytes -= bytes;
    nextCommitAt = startMs + spacingMs(count, bytes, performance.now() - startMs);
  }

  async function writeEncoded(encoded: EncodedWrite): Promise<WriteResult> {
    const bytes = bytesOf(encoded);
    if (!bytes) return resultOf(encoded, nothingStored());
    if (stats.queuedBytes && stats.queuedBytes + bytes > maxQueuedBytes) {
      throw new StorageError('overloaded', 'Data is arriving faster than it can be stored. Send it again shortly.');
    }
    stats.queuedBytes += bytes;
    return new Promise((resolve, reject) => {
      if (queue.push({ encoded, resolve, reject }) === 1) void committing.runExclusive(commitQueue);
      if (stats.queuedBytes >= SMALL_COMMIT_BYTES) onCommitFilled();
    });
  }

  return {
    write: async (records, options = {}) => writeEncoded(encodeWrite(records, options)),
    // The DELETE runs outside the lock, so that other writes do not wait for it.
    replace: async (oldSpans, newSpans) =>
      deleteReplaced(await committing.runExclusive(() => commitReplacement(db, oldSpans, newSpans))),
    async drain() {
      while (committing.isLocked()) await committing.waitForUnlock();
    },
    stats: () => ({ ...stats, stored: { ...stats.stored } }),
  };
}
