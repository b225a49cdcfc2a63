import { logsEachAttempt } from './apply-error-lines';
import type { Product } from '../product';
import type { Attempt, ErrorLine, LoggedRequest, GatewayRequest } from '../records';
import { decodedPath } from '../target';
import { attemptIntervals, requestInterval } from '../timeline';

/** A place that one error line can explain: a logged attempt, or the end of a request that logs none. */
export interface Slot {
  logged: LoggedRequest;
  attempt: Attempt | undefined;
  attemptIndex: number;
  taken: boolean;
  buckets: Bucket[];
}

const MAX_OFFSETS = 4;

/** Whether a record can be matched by its path. */
export function isMatchedByPath({ product, target }: GatewayRequest | ErrorLine): boolean {
  const namesRequest = product.errorLog?.namesRequest;
  return namesRequest === 'sometimes' ? target !== '' : namesRequest !== 'rarely';
}

/** What an error line and its request have in common: the kind of gateway and, if the error line names it, the path. */
export function subjectOf(record: GatewayRequest | ErrorLine): string {
  const { product, target } = record;
  return isMatchedByPath(record) ? `${product.errorLog?.family ?? product.name} ${decodedPath(target)}` : product.name;
}

/** For an error line of `product` that names no path. */
export const mayBeAbout = (product: Product, request: GatewayRequest): boolean =>
  request.product === product || product.errorLog?.lookalike?.mayBeOwn(request) === true;

const isClean = ({ status }: GatewayRequest, attempt: Attempt | undefined): boolean =>
  attempt ? attempt.failure === 'none' : status < 499 && status > 0;

export const hasFailedSlot = (request: GatewayRequest): boolean =>
  logsEachAttempt(request)
    ? !request.attempts.every((attempt) => isClean(request, attempt))
    : !isClean(request, undefined);

/** The slots that end in one second and look alike to an error line, in the order in which they are offered. */
export class Bucket {
  readonly slots: Slot[] = [];
  /** For a taken slot, a later position before which all are taken. It keeps a search from passing them again. */
  private readonly jumps = new Map<number, number>();

  /** The position of the first free slot from `start` on; the number of slots if there is none. */
  nextFree(start: number): number {
    const after = (at: number): number => this.jumps.get(at) ?? at + 1;
    let free = start;
    while (this.slots[free]?.taken) free = after(free);
    for (let at = start; at < free;) {
      const next = after(at);
      this.jumps.set(at, free);
      at = next;
    }
    return free;
  }
}

export type BucketsBySecond = Map<number, Bucket>;

/** `clean`: the slots that show no failure. `exact`: only those with the error line's client and query string. */
export interface SlotKind {
  clean: boolean;
  exact: boolean;
}

const keyOf = (subject: string, record: GatewayRequest | ErrorLine, { clean, exact }: SlotKind): string =>
  exact ? `${clean} ${subject}\n${record.client} ${record.target}` : `${clean} ${subject}`;

/** Finds the free slots near an error line in constant time. */
export class SlotIndex {
  /** How many slots there are. */
  size = 0;
  /** The offsets from UTC in the access lines: the error log is likely on one of those clocks. */
  private readonly offsets = new Set<number>();
  /** For each subject, the first and last second that has a slot. */
  private readonly extents = new Map<string, [number, number]>();
  private readonly buckets = new Map<string, BucketsBySecond>();
  private readonly requestSlots = new Map<LoggedRequest, Slot>();

  constructor(requests: Iterable<LoggedRequest>, errorLines: ErrorLine[]) {
    const subjects = new Set(errorLines.map(subjectOf));
    const pathless = new Set(errorLines.filter((line) => !isMatchedByPath(line)).map((line) => line.product));
    for (const logged of requests) {
      const { record } = logged;
      const subject = subjectOf(record);
      if (subjects.has(subject)) this.addSlots(subject, logged);
      for (const product of pathless)
        if (mayBeAbout(product, record) && subject !== product.name) this.addSlots(product.name, logged);
    }
  }

  private addSlots(subject: string, logged: LoggedRequest): void {
    const { record, errorLines } = logged;
    if (this.offsets.size < MAX_OFFSETS) this.offsets.add(record.time.offsetMin);
    const intervals = logsEachAttempt(record) ? attemptIntervals(record) : [requestInterval(record)];
    intervals.forEach(({ startUs, durationUs }, index) => {
      const attempt = logsEachAttempt(record) ? record.attempts[index] : undefined;
      const attemptIndex = attempt ? index : -1;
      // A whole-second stamp stands for the middle of its second.
      const second = Math.floor((startUs + durationUs) / 1e6 + (record.time.coarse ? 0.5 : 0));
      const [first = second, last = second] = this.extents.get(subject) ?? [];
      this.extents.set(subject, [Math.min(first, second), Math.max(last, second)]);
      const clean = isClean(record, attempt);
      const buckets = [true, false].map((exact) => this.bucketAt(keyOf(subject, record, { clean, exact }), second));
      const taken = errorLines.some((errorLine) => errorLine.attemptIndex === attemptIndex);
      const slot = { logged, attempt, attemptIndex, taken, buckets };
      for (const bucket of buckets) bucket.slots.push(slot);
      if (!attempt) this.requestSlots.set(logged, slot);
      this.size++;
    });
  }

  private bucketAt(key: string, second: number): Bucket {
    let bySecond = this.buckets.get(key);
    if (!bySecond) this.buckets.set(key, (bySecond = new Map()));
    let bucket = bySecond.get(second);
    if (!bucket) bySecond.set(second, (bucket = new Bucket()));
    return bucket;
  }

  /** The seconds that an error line's wall clock may stand for, without those that have no slot of its subject within `reach`. */
  secondsOf(errorLine: ErrorLine, reach: number): number[] {
    const [first = Infinity, last = -Infinity] = this.extents.get(subjectOf(errorLine)) ?? [];
    const { us, offsetMin } = errorLine.time;
    const own = Math.floor(us / 1e6);
    const seconds = [own];
    for (const offset of this.offsets) if (offset !== offsetMin) seconds.push(own + (offsetMin - offset) * 60);
    return seconds.filter((second) => second >= first - reach && second <= last + reach);
  }

  bucketsFor(errorLine: ErrorLine, kind: SlotKind): BucketsBySecond | undefined {
    return this.buckets.get(keyOf(subjectOf(errorLine), errorLine, kind));
  }

  /** The one slot of a request that logs no attempts. */
  slotOf(logged: LoggedRequest): Slot | undefined {
    return this.requestSlots.get(logged);
  }
}
