export interface Writes {
  count: number;
  bytes: number;
}

const SMALL_COMMIT_BYTES = 2 ** 20;
const FULL_COMMIT_BYTES = 8 * 2 ** 20;
const SMALL_WRITE_BYTES = 32_000;
const MANY_SENDERS = 4;
const SHORT_WAIT_MS = 50;
const LONG_WAIT_MS = 200;

/** A commit costs tens of milliseconds however small it is. This says when one is worth beginning. */
export class CommitPacer {
  private smallDueMs = 0;
  private senders = 0;
  private sendersDueMs = 0;

  isDue({ count, bytes }: Writes, nowMs: number): boolean {
    if (bytes < SMALL_COMMIT_BYTES) return nowMs >= this.smallDueMs;
    // Busy senders send again as soon as they are answered. The first one back should not get a commit to itself.
    return (
      bytes >= FULL_COMMIT_BYTES || this.senders < MANY_SENDERS || count >= this.senders || nowMs >= this.sendersDueMs
    );
  }

  began({ count, bytes }: Writes, nowMs: number): void {
    // Many senders of a few spans each can wait longer than one that sends its batches in a row.
    const areManySmall = count >= MANY_SENDERS && bytes / count < SMALL_WRITE_BYTES;
    this.smallDueMs = nowMs + (areManySmall ? LONG_WAIT_MS : SHORT_WAIT_MS);
  }

  /** `senders`: those that it answered, and those that wait for the next. */
  ended(senders: number, nowMs: number): void {
    this.senders = senders;
    this.sendersDueMs = nowMs + LONG_WAIT_MS;
  }
}
