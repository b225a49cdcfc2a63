import { LRUCache } from 'lru-cache';
import { HOUR_MS, MINUTE_MS } from '../time-range';

/** A request in a gateway's log whose trace may be in a store. */
export interface LoggedTrace {
  traceId: string;
  startMs: number;
  endMs: number;
  /** From 0 to 1, and independent of how the request went. */
  draw: number;
  kind: 'timeout' | 'other-failure' | 'healthy';
}

export interface Lookup extends LoggedTrace {
  addedMs: number;
  dueMs: number;
  /** When the store last answered for it; null if it has not yet. */
  answeredMs: number | null;
  found: boolean;
  /** Requests for it that failed. */
  failures: number;
}

/** A trace is asked for this long after its log line came. The culprit's span ends last, often long after the 504. */
const LOOKS_AFTER_MS = [1, 5, 10, 20, 30, 45, 60, 120, 300].map((seconds) => seconds * 1000);
/** By this long after a request, SDKs have exported it and a tail sampler has decided. A miss then is most likely final. */
const EXPORTED_AFTER_MS = 30_000;
/** By this long after a request, even the work that outlived it has usually ended. */
const COMPLETE_AFTER_MS = 2 * MINUTE_MS;
const GIVE_UP_AFTER_MS = HOUR_MS;
/** A trace that fails this often while others do not is one that the store cannot serve. */
const MOST_FAILURES = 5;
const MOST_WAITING = 20_000;
/** Under load, one lookup in this many is for the baseline. */
const BASELINE_TURN = 5;

/** 0 is the most urgent. When the rate limit is reached, only the looks that are likely to add something are made. */
function urgencyOf({ kind, found, answeredMs, endMs }: Lookup, nowMs: number): number {
  const hasReached = (ageMs: number) => nowMs - endMs >= ageMs && (answeredMs ?? -Infinity) - endMs < ageMs;
  // Half a trace can blame the wrong service, so a trace that was begun is finished first.
  if (found && (hasReached(EXPORTED_AFTER_MS) || hasReached(COMPLETE_AFTER_MS))) return 0;
  if (kind === 'timeout' && hasReached(EXPORTED_AFTER_MS)) return 1;
  if (kind === 'timeout' && answeredMs === null) return 2;
  return found || answeredMs === null ? 3 : 4;
}

/**
 * Decides which traces to ask a store for next. When there are more than the rate limit allows, it takes those with
 * the lowest draw. Neither time, route nor duration counts, so the fetched timeouts are a fair sample of them all.
 */
export class LookupQueue {
  private readonly lookups = new Map<string, Lookup>();
  private readonly seen = new LRUCache<string, true>({ max: 5 * MOST_WAITING });
  private turn = 0;

  /** A trace that was added before is ignored. */
  add(traces: readonly LoggedTrace[], nowMs: number): void {
    for (const trace of traces) {
      // An error line can turn a request into a timeout later.
      const key = `${trace.traceId} ${trace.kind}`;
      if (this.seen.has(key)) continue;
      this.seen.set(key, true);
      const waiting = this.lookups.get(trace.traceId);
      if (waiting && trace.kind === 'timeout') waiting.kind = 'timeout';
      if (waiting) continue;
      const firstMs = nowMs + LOOKS_AFTER_MS[0]!;
      // A healthy trace is asked for only once, so not before it is whole. A clock that runs ahead must not delay it more.
      const endMs = Math.min(trace.endMs, nowMs);
      const dueMs = trace.kind === 'healthy' ? Math.max(firstMs, endMs + EXPORTED_AFTER_MS) : firstMs;
      this.lookups.set(trace.traceId, {
        ...trace,
        endMs,
        addedMs: nowMs,
        dueMs,
        answeredMs: null,
        found: false,
        failures: 0,
      });
    }
    this.dropExcess(nowMs);
  }

  /** The lookups to make now. Tell the queue how each went with `answered` or `failed`. */
  next(count: number, nowMs: number): Lookup[] {
    const due = [...this.lookups.values()]
      .filter(({ dueMs }) => dueMs <= nowMs)
      .map((lookup) => ({ lookup, urgency: urgencyOf(lookup, nowMs) }))
      .sort((a, b) => a.lookup.failures - b.lookup.failures || a.urgency - b.urgency || a.lookup.draw - b.lookup.draw)
      .map(({ lookup }) => lookup);
    const healthy = due.filter(({ kind }) => kind === 'healthy').reverse();
    const failed = due.filter(({ kind }) => kind !== 'healthy').reverse();
    return Array.from({ length: Math.min(count, due.length) }, () =>
      ++this.turn % BASELINE_TURN === 0 ? (healthy.pop() ?? failed.pop()!) : (failed.pop() ?? healthy.pop()!),
    );
  }

  answered(lookup: Lookup, found: boolean, nowMs: number): void {
    Object.assign(lookup, { answeredMs: nowMs, found: lookup.found || found, failures: 0 });
    const afterMs = LOOKS_AFTER_MS.find((ms) => lookup.addedMs + ms > nowMs);
    if (afterMs === undefined || lookup.kind === 'healthy') this.lookups.delete(lookup.traceId);
    else lookup.dueMs = lookup.addedMs + afterMs;
  }

  /** It stays due, behind those that have not failed. */
  failed(lookup: Lookup, { whileOthersWork }: { whileOthersWork: boolean }): void {
    lookup.failures = whileOthersWork ? lookup.failures + 1 : Math.max(1, lookup.failures);
    if (lookup.failures >= MOST_FAILURES) this.lookups.delete(lookup.traceId);
  }

  /** How many failed requests have not been asked for at all. */
  get waiting(): number {
    return [...this.lookups.values()].filter(({ kind, answeredMs }) => kind !== 'healthy' && answeredMs === null)
      .length;
  }

  private dropExcess(nowMs: number): void {
    for (const { traceId, addedMs } of this.lookups.values())
      if (nowMs - addedMs > GIVE_UP_AFTER_MS) this.lookups.delete(traceId);
    if (this.lookups.size <= MOST_WAITING) return;
    const rank = ({ found, kind, answeredMs, endMs, draw }: Lookup) => {
      const wasMissed = answeredMs !== null && answeredMs - endMs >= EXPORTED_AFTER_MS;
      return found ? 0 : draw + (wasMissed ? 2 : kind === 'other-failure' ? 1 : 0);
    };
    const ranked = [...this.lookups.values()].sort((a, b) => rank(a) - rank(b));
    for (const { traceId } of ranked.slice(MOST_WAITING)) this.lookups.delete(traceId);
  }
}
