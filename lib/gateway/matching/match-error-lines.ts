import type { ErrorLineGroup, LoggedRequest } from '../records';
import { groupErrorLines } from './error-line-groups';
import {
  canExplain,
  evidenceKeyOf,
  isMatchedByTime,
  likeliestStall,
  LONGEST_GAP,
  ROUNDS,
  type Round,
  type SourcedErrorLine,
} from './evidence';
import { correctLookalikes } from './lookalikes';
import { SlotIndex, type Bucket, type Slot } from './slots';

/** By the id of an error line: the request that it was matched with before. */
export type EarlierMatches = ReadonlyMap<string, LoggedRequest>;

/**
 * Thousands of requests can share a path and a second. So that the work stays linear, all searches together may pass
 * over this many unsuitable slots for each line and slot. After that, each search gives up almost at once.
 */
const MISSES = { perRecord: 256, onceSpent: 16 };
/** How many good answers of one second are compared to find the one that stalled. */
const MAX_STALL_CANDIDATES = 256;

/** One time through the waiting lines, for the slots of one round that end `gap` seconds after them. */
interface Pass {
  round: Round;
  gap: number;
  /** For each bucket and evidence key: the position before which no slot suits. */
  searched: Map<Bucket, Map<string, number>>;
}

class Matching {
  private readonly placed = new Set<SourcedErrorLine>();
  private missesLeft = 0;

  constructor(
    private readonly index: SlotIndex,
    private readonly earlier: EarlierMatches,
  ) {}

  private firstSuitable(errorLine: SourcedErrorLine, bucket: Bucket, { round, gap, searched }: Pass): Slot | undefined {
    const first = bucket.slots[bucket.nextFree(0)];
    if (!first || canExplain(errorLine, first, round, gap)) return first;

    const key = evidenceKeyOf(errorLine);
    const positions = searched.get(bucket) ?? new Map<string, number>();
    searched.set(bucket, positions);
    const mostMisses = Math.max(this.missesLeft, MISSES.onceSpent);
    let at = positions.get(key) ?? 0;
    for (let misses = 0; misses < mostMisses; misses++) {
      const slot = bucket.slots[(at = bucket.nextFree(at))];
      if (!slot || canExplain(errorLine, slot, round, gap)) {
        positions.set(key, at);
        return slot;
      }
      positions.set(key, ++at);
      this.missesLeft--;
    }
    return undefined;
  }

  private choose(errorLine: SourcedErrorLine, bucket: Bucket, pass: Pass): Slot | undefined {
    const suits = (slot: Slot) => canExplain(errorLine, slot, pass.round, pass.gap);
    if (pass.round.clean && errorLine.record.phase === 'body') {
      const free: Slot[] = [];
      for (let at = bucket.nextFree(0); at < bucket.slots.length && free.length < MAX_STALL_CANDIDATES;) {
        free.push(bucket.slots[at]!);
        at = bucket.nextFree(at + 1);
      }
      return likeliestStall(errorLine.record, free.filter(suits));
    }
    // Among equal slots, a line keeps the one that it had: each change means that a stored request is rewritten.
    const request = this.earlier.get(errorLine.origin.id);
    const kept = request && this.index.slotOf(request);
    if (kept && !kept.taken && kept.buckets.includes(bucket) && suits(kept)) return kept;
    return this.firstSuitable(errorLine, bucket, pass);
  }

  private place(errorLine: SourcedErrorLine, logged: LoggedRequest, attemptIndex: number): void {
    this.placed.add(errorLine);
    const { time } = errorLine.record;
    const { offsetMin, us } = logged.record.time;
    // An error line that was matched by its wall clock moves to the access line's zone.
    const movedUs = time.us + (time.offsetMin - offsetMin) * 60e6;
    const record =
      Math.abs(movedUs - us) < Math.abs(time.us - us)
        ? { ...errorLine.record, time: { ...time, us: movedUs, offsetMin } }
        : errorLine.record;
    logged.errorLines.push({ record, origin: errorLine.origin, attemptIndex });
  }

  /** An access line that logs no attempts has one slot: the last error line takes it, and brings the earlier ones along. */
  private offer(errorLine: SourcedErrorLine, group: ErrorLineGroup, bucket: Bucket, pass: Pass): void {
    const slot = this.choose(errorLine, bucket, pass);
    if (!slot) return;
    slot.taken = true;
    const before = slot.attempt ? [] : group.slice(0, group.indexOf(errorLine));
    const companions = before.filter((earlier) => !this.placed.has(earlier));
    for (const each of [...companions, errorLine]) this.place(each, slot.logged, slot.attemptIndex);
  }

  run(groups: ErrorLineGroup[], rounds: Round[]): ErrorLineGroup[] {
    // A request that failed has used up its attempts, so the longest groups choose first.
    // Apache's error lines name no request: their order is all that tells them apart.
    const priority = (group: ErrorLineGroup): number => (isMatchedByTime(group[0].record) ? 0 : group.length);
    let waiting = groups
      .toSorted((a, b) => priority(b) - priority(a))
      .flatMap((group) =>
        group
          .toReversed()
          .map((errorLine) => ({ errorLine, group, seconds: this.index.secondsOf(errorLine.record, LONGEST_GAP) })),
      )
      .filter(({ seconds }) => seconds.length > 0);
    this.missesLeft = MISSES.perRecord * (waiting.length + this.index.size);

    for (const round of rounds) {
      for (const exact of [true, false]) {
        waiting = waiting.filter(({ errorLine }) => !this.placed.has(errorLine));
        const wanted = waiting.flatMap((line) => {
          const { record } = line.errorLine;
          const buckets = round.wants(record) && this.index.bucketsFor(record, { clean: round.clean, exact });
          return buckets ? { line, buckets } : [];
        });
        for (const gap of round.gaps) {
          const pass: Pass = { round, gap, searched: new Map() };
          for (const { line, buckets } of wanted) {
            for (const second of line.seconds) {
              const bucket = buckets.get(second + gap);
              if (bucket && !this.placed.has(line.errorLine)) this.offer(line.errorLine, line.group, bucket, pass);
            }
          }
        }
      }
    }
    return groupErrorLines(groups.flat().filter((errorLine) => !this.placed.has(errorLine)));
  }
}

/**
 * Adds each error line to the `errorLines` of the request that it is about, and returns those that found none, grouped
 * by request. Error logs carry no request id, so the evidence is the path, client, upstream, failure and time.
 */
export function matchErrorLines(
  requests: LoggedRequest[],
  errorLines: SourcedErrorLine[],
  earlier: EarlierMatches = new Map(),
): ErrorLineGroup[] {
  if (errorLines.length === 0 || requests.length === 0) return groupErrorLines(errorLines);
  // Requests that had no error line are offered first, so that a new line does not displace an earlier one.
  const explained = new Set(earlier.values());
  const index = new SlotIndex(
    [...requests.filter((logged) => !explained.has(logged)), ...explained],
    errorLines.map((errorLine) => errorLine.record),
  );
  const unmatched = new Matching(index, earlier).run(groupErrorLines(errorLines), ROUNDS);
  correctLookalikes(requests);
  return unmatched;
}

/** The error lines that are left after the first rounds, which look only at slots that show a failure. It changes `requests`. */
export function withoutPlainMatches(requests: LoggedRequest[], errorLines: SourcedErrorLine[]): SourcedErrorLine[] {
  const index = new SlotIndex(
    requests,
    errorLines.map(({ record }) => record),
  );
  const rounds = ROUNDS.slice(
    0,
    ROUNDS.findIndex(({ clean }) => clean),
  );
  return new Matching(index, new Map()).run(groupErrorLines(errorLines), rounds).flat();
}
