import { LRUCache } from 'lru-cache';
import { requestOfErrorLines } from '@/lib/gateway/matching/apply-error-lines';
import { matchErrorLines } from '@/lib/gateway/matching/match-error-lines';
import type { ErrorLine, LoggedRequest, Sourced } from '@/lib/gateway/records';

/** Error lines are rarer than requests, and may come long before theirs. */
const ERROR_LINES_PER_REQUEST = 10;

/** By line and log, so a file that is given twice counts once. */
export const lineKeyOf = ({ origin }: Sourced<unknown>): string =>
  origin.logId ? origin.id + origin.logId : origin.id;

/** Where a reader puts its requests and error lines. */
export interface RecordHolder {
  readonly keepsText: boolean;
  addRequest(request: LoggedRequest): void;
  /** For a line that turned out to be part of a later one. */
  removeRequest(id: string): void;
  addErrorLine(errorLine: Sourced<ErrorLine>): void;
}

/** Keeps requests and error lines for a while, so that each can find the other. */
export class HeldRecords implements RecordHolder {
  readonly keepsText = true;
  private readonly requests = new Map<string, LoggedRequest>();
  private readonly errorLineIds: LRUCache<string, true>;
  private errorLines: Sourced<ErrorLine>[] = [];

  constructor(private readonly capacity: number) {
    const maxSize = Math.min(capacity * ERROR_LINES_PER_REQUEST * 4, Number.MAX_SAFE_INTEGER);
    this.errorLineIds = new LRUCache({ maxSize, sizeCalculation: () => 1 });
  }

  addRequest(request: LoggedRequest): void {
    const key = lineKeyOf(request);
    if (!this.requests.has(key)) this.requests.set(key, request);
  }

  removeRequest(id: string): void {
    this.requests.delete(id);
  }

  addErrorLine(errorLine: Sourced<ErrorLine>): void {
    if (this.errorLineIds.has(lineKeyOf(errorLine))) return;
    this.errorLineIds.set(lineKeyOf(errorLine), true);
    this.errorLines.push(errorLine);
  }

  /** The older part of whatever has outgrown the capacity. */
  releaseOverflow(): LoggedRequest[] {
    const errorLineCapacity = this.capacity * ERROR_LINES_PER_REQUEST;
    if (this.errorLines.length > errorLineCapacity) return this.release(this.capacity / 2, errorLineCapacity / 2);
    // Each release goes through all the error lines, so many error lines make for fewer, larger releases.
    const isFull = this.requests.size > Math.max(this.capacity, this.errorLines.length * 2);
    return isFull ? this.release(this.capacity / 2, Infinity) : [];
  }

  releaseAll(): LoggedRequest[] {
    this.errorLineIds.clear();
    return this.release(0, 0);
  }

  private release(keptRequests: number, keptErrorLines: number): LoggedRequest[] {
    const held = [...this.requests.values()];
    const groups = matchErrorLines(held, this.errorLines);
    const released = held.slice(0, Math.max(0, held.length - keptRequests));
    for (const request of released) this.requests.delete(lineKeyOf(request));
    let waiting = groups.reduce((sum, group) => sum + group.length, 0);
    this.errorLines = [];
    for (const group of groups) {
      if (waiting > keptErrorLines) released.push(requestOfErrorLines(group));
      else this.errorLines.push(...group);
      waiting -= group.length;
    }
    return released;
  }
}
