import { requestOfErrorLines } from '@/lib/gateway/matching/apply-error-lines';
import { groupErrorLines } from '@/lib/gateway/matching/error-line-groups';
import { matchErrorLines, withoutPlainMatches } from '@/lib/gateway/matching/match-error-lines';
import { mayCompete, Reach } from '@/lib/gateway/matching/reach';
import type { ErrorLine, LoggedRequest, Sourced } from '@/lib/gateway/records';
import { clamp } from '@/lib/reasons/statistics';
import type { OrderedErrorLine } from './spilled-error-lines';
import { CLEAN, distinctRows, FAILED, type RequestRow, type SpilledRequests } from './spilled-requests';

export interface WindowLimits {
  /** Groups of error lines that are matched at a time. */
  mostGroups: number;
  /** With more requests than this in reach, a window is halved, down to `fewestGroups`. */
  mostRequests: number;
  fewestGroups: number;
}

const LIMITS: WindowLimits = { mostGroups: 4_096, mostRequests: 16_384, fewestGroups: 256 };
/** The rest of a window only competes for its requests, and is matched for good in the next one. */
const SETTLED_SHARE = { least: 0.25, most: 0.75 };

/** Matching adds to a request's error lines, and may replace its record. */
const copyOf = ({ logged }: RequestRow): LoggedRequest => ({ ...logged, errorLines: [...logged.errorLines] });

const inOrder = (groups: OrderedErrorLine[][]): OrderedErrorLine[] => groups.flat().sort((a, b) => a.order - b.order);

/** As far as the share allows, the groups that no line of a later window can compete with. */
function settledCount(window: OrderedErrorLine[][]): number {
  const endUs = window.at(-1)!.at(-1)!.record.time.us;
  const contested = window.findIndex((group) => mayCompete(group.at(-1)!.record, endUs));
  return Math.ceil(clamp(contested, SETTLED_SHARE.least * window.length, SETTLED_SHARE.most * window.length));
}

/** The requests that these lines could be matched with. Null if there are more than `most`. */
function candidatesFor(lines: Sourced<ErrorLine>[], requests: SpilledRequests, most: number): RequestRow[] | null {
  const rows: RequestRow[] = [];
  function gather(wanting: Sourced<ErrorLine>[], kinds: number): boolean {
    const reach = new Reach(wanting, requests.offsets);
    const before = new Set<number>();
    for (const range of reach.ranges()) {
      for (const row of requests.scan({ range, kinds, skips: (index) => before.has(index) })) {
        if (!reach.includes(row.logged.record)) continue;
        if (rows.push(row) > most) return false;
        before.add(row.index);
      }
    }
    return true;
  }
  const distinct = () => distinctRows(rows, (row) => requests.drop(row));
  // Nearly every line is about a request that shows the same failure. Only the others need the far more numerous good ones.
  const fits = gather(lines, FAILED) && gather(withoutPlainMatches(distinct().map(copyOf), lines), CLEAN);
  return fits ? distinct() : null;
}

function settle(
  lines: OrderedErrorLine[],
  settled: OrderedErrorLine[],
  candidates: RequestRow[],
  requests: SpilledRequests,
): void {
  const origins = new Set(settled.map(({ origin }) => origin));
  const isSettled = ({ origin }: Sourced<ErrorLine>) => origins.has(origin);
  const matched = candidates.map(copyOf);
  const unmatched = matchErrorLines(matched, lines).flat().filter(isSettled);
  candidates.forEach((row, i) => {
    const gained = matched[i]!.errorLines.filter(isSettled);
    row.logged.errorLines.push(...gained);
    if (gained.length > 0) requests.replace(row);
  });
  for (const group of groupErrorLines(unmatched)) requests.addRequest(requestOfErrorLines(group));
}

/** `matchErrorLines` for an input of any size. Error lines that find no access line are added as requests. */
export function matchInWindows(requests: SpilledRequests, limits = LIMITS): void {
  const groups = requests.errorLines.drainGroups();
  const waiting: OrderedErrorLine[][] = [];
  let size = limits.mostGroups;
  for (;;) {
    // One more than the window holds shows whether it is the last.
    for (let next; waiting.length <= size && !(next = groups.next()).done;) waiting.push(next.value);
    if (waiting.length === 0) return;
    const lines = inOrder(waiting.slice(0, size));
    const canShrink = Math.min(size, waiting.length) > limits.fewestGroups;
    const candidates = candidatesFor(lines, requests, canShrink ? limits.mostRequests : Infinity);
    if (!candidates) {
      size = Math.ceil(Math.min(size, waiting.length) / 2);
      continue;
    }
    const settled = waiting.splice(0, waiting.length <= size ? size : settledCount(waiting.slice(0, size)));
    settle(lines, settled.flat(), candidates, requests);
    if (candidates.length < limits.mostRequests / 4) size = Math.min(limits.mostGroups, size * 2);
  }
}
