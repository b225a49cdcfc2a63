import { groupBy } from '../../collections';
import { mergeRanges } from '../../rollups/merge-ranges';
import type { TimeRange } from '../../time-range';
import type { ErrorLine, GatewayRequest, Sourced } from '../records';
import { requestInterval } from '../timeline';
import { isMatchedByTime, LONGEST_GAP, LONGEST_NEXT_TRY, withoutPort } from './evidence';
import { hasFailedSlot, isMatchedByPath, mayBeAbout, subjectOf } from './slots';

/** The short gaps of the rounds of matching, and a second for rounding. */
const NEAR_SECONDS = 7;

interface Subject {
  example: ErrorLine;
  /** When its lines were written, on each of the access logs' clocks, in order. */
  seconds: number[];
  clients: Set<string>;
}

/** How long before and after an error line its request may lie, if the access line has no duration. */
const secondsAround = (line: ErrorLine): [before: number, after: number] => [
  NEAR_SECONDS + (isMatchedByTime(line) ? LONGEST_GAP : 0),
  NEAR_SECONDS + LONGEST_NEXT_TRY,
];

/** Whether a line that is written at `laterUs` could be about the same request. */
export const mayCompete = (line: ErrorLine, laterUs: number): boolean =>
  (laterUs - line.time.us) / 1e6 <= Math.max(...secondsAround(line));

function hasBetween(sorted: number[], from: number, to: number): boolean {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle]! < from) low = middle + 1;
    else high = middle;
  }
  return low < sorted.length && sorted[low]! <= to;
}

/** Tells the requests that some error lines could be matched with from the many that `matchErrorLines` need not see. */
export class Reach {
  private readonly subjects = new Map<string, Subject>();
  private readonly pathless: Subject[];

  /** `offsets`: those of the access lines from UTC. */
  constructor(errorLines: Sourced<ErrorLine>[], offsets: ReadonlySet<number>) {
    const records = errorLines.map(({ record }) => record);
    for (const [key, lines] of groupBy(records, subjectOf)) {
      const seconds = lines.flatMap(({ time }) =>
        [...new Set([time.offsetMin, ...offsets])].map((offset) => time.us / 1e6 + (time.offsetMin - offset) * 60),
      );
      const clients = new Set(lines.flatMap(({ client }) => [client, withoutPort(client)]));
      this.subjects.set(key, { example: lines[0]!, seconds: seconds.sort((a, b) => a - b), clients });
    }
    this.pathless = [...this.subjects.values()].filter(({ example }) => !isMatchedByPath(example));
  }

  /** Each request in reach overlaps one of these. */
  ranges(): TimeRange[] {
    const ranges = [...this.subjects.values()].flatMap(({ example, seconds }) => {
      const [before, after] = secondsAround(example);
      return seconds.map((second) => ({ fromMs: (second - before) * 1000, toMs: (second + after) * 1000 }));
    });
    return mergeRanges(ranges, Infinity);
  }

  includes(request: GatewayRequest): boolean {
    const named = this.subjects.get(subjectOf(request));
    if (named && isNear(named, request)) return true;
    return this.pathless.some((subject) => mayBeAbout(subject.example.product, request) && isNear(subject, request));
  }
}

function isNear({ example, seconds, clients }: Subject, request: GatewayRequest): boolean {
  // Only a failure can make up for another client's address.
  if (!hasFailedSlot(request) && request.client && !clients.has(request.client) && !clients.has('')) return false;
  const { startUs, durationUs } = requestInterval(request);
  const [before, after] = request.durationMs === null ? secondsAround(example) : [NEAR_SECONDS, NEAR_SECONDS];
  return hasBetween(seconds, startUs / 1e6 - after, (startUs + durationUs) / 1e6 + before);
}
