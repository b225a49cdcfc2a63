import { groupBy, sumBy } from '@/lib/collections';
import { isInRange, type TimeRange } from '@/lib/time-range';
import { keyOfHop, type HopName } from '../hop-name';
import { distinctExamples, type Example } from '../observation';
import { lastTry, play, recordedMs, type PlayedCall, type Rules } from './play';
import type { RecordedCall } from './recorded-calls';

/** The true value after the change lies from `afterLow` to `afterHigh`. */
export interface BeforeAndAfter<Value = number, High = Value> {
  before: Value;
  afterLow: Value;
  afterHigh: High;
}

/** What would have happened to one hop's calls. A call counts once, however many tries it takes. */
export interface HopReplay extends HopName {
  calls: number;
  /** Calls that succeeded, and would have been cut off. A retry may still save them. */
  newlyCut: number;
  /** The same, with the calls for which the traces cannot tell. */
  newlyCutHigh: number;
  /** Calls that a retry saved from an error, and that would not get that retry. */
  lostRetries: number;
  /** Calls whose last try timed out. */
  timeouts: BeforeAndAfter;
  /** How long the caller waits for such a call: the median before, and the shortest and longest after. */
  timeToFailMs: BeforeAndAfter<number | null>;
  /** Work that goes on after the caller has given up, as far as traces show it. The high end is null if it has no bound. */
  wastedMs: BeforeAndAfter<number, number | null>;
  /** Requests sent to the callee, retries included. */
  tries: BeforeAndAfter;
  examples: Record<'newlyCut' | 'timeouts', Example[]>;
}

export interface Replay {
  hops: HopReplay[];
  /** Further hops that the changes concern. There were too many to report on them all. */
  omittedHops: number;
  /** Which figures were scaled up from a sample of the traces: none, only `calls` and `tries`, or all. */
  estimated: 'none' | 'totals' | 'all';
}

/** One trace's calls, and how many traces it stands for. */
export interface ReplayedTrace {
  calls: RecordedCall[];
  weight: number;
}

type Weighted<Item> = Item & HopName & { weight: number };

const allCalls = (calls: RecordedCall[]): RecordedCall[] =>
  calls.flatMap((call) => [call, ...call.tries.flatMap(({ inner }) => allCalls(inner))]);

const sum = <Item extends { weight: number }>(items: Item[], value: (item: Item) => number | boolean): number =>
  Math.round(sumBy(items, (item) => item.weight * Number(value(item))));

const succeeded = ({ call, isRepeat }: PlayedCall): boolean => !isRepeat && lastTry(call).outcome === 'ok';
const timesOut = ({ outcome }: PlayedCall): boolean => outcome === 'timeout';
const isNewlyCut = (played: PlayedCall): boolean => succeeded(played) && (played.successCut || timesOut(played));
const losesRetry = (played: PlayedCall): boolean =>
  succeeded(played) && played.outcome === 'failed' && played.tries < played.call.tries.length;

const wastedIn = ({ tries }: RecordedCall): number =>
  sumBy(tries, ({ outcome, workedMs, waitedMs }) => (outcome === 'timeout' ? workedMs - waitedMs : 0));

const latestExamples = (calls: RecordedCall[]): Example[] =>
  distinctExamples(calls.toSorted((a, b) => b.timeMs - a.timeMs).map((call) => lastTry(call).example));

function timeToFail(before: RecordedCall[], after: PlayedCall[]): HopReplay['timeToFailMs'] {
  const rising = (times: number[]) => times.map(Math.round).sort((a, b) => a - b);
  const beforeMs = rising(before.map(recordedMs));
  const longestMs = rising(after.map(({ ms }) => ms)).at(-1);
  return {
    before: beforeMs[beforeMs.length >> 1] ?? null,
    afterLow: rising(after.map(({ leastMs }) => leastMs))[0] ?? null,
    afterHigh: Number.isFinite(longestMs) ? longestMs! : null,
  };
}

function summarise(
  { caller, callee }: HopName,
  recorded: Weighted<RecordedCall>[],
  best: Weighted<PlayedCall>[],
  worst: Weighted<PlayedCall>[],
): HopReplay {
  const after = (value: (played: PlayedCall) => number | boolean) => {
    const ends = [sum(best, value), sum(worst, value)];
    return { afterLow: Math.min(...ends), afterHigh: Math.max(...ends) };
  };
  const timedOut = recorded.filter((call) => lastTry(call).outcome === 'timeout');
  const [cut, wasted] = [after(isNewlyCut), after(({ wastedMs }) => wastedMs)];
  return {
    caller,
    callee,
    calls: sum(recorded, () => 1),
    newlyCut: cut.afterLow,
    newlyCutHigh: cut.afterHigh,
    lostRetries: after(losesRetry).afterHigh,
    timeouts: { before: sum(timedOut, () => 1), ...after(timesOut) },
    timeToFailMs: timeToFail(timedOut, [...best, ...worst].filter(timesOut)),
    wastedMs: {
      before: sum(recorded, wastedIn),
      ...wasted,
      afterHigh: Number.isFinite(wasted.afterHigh) ? wasted.afterHigh : null,
    },
    tries: { before: sum(recorded, ({ tries }) => tries.length), ...after(({ tries }) => tries) },
    examples: {
      newlyCut: latestExamples(worst.filter(isNewlyCut).map(({ call }) => call)),
      timeouts: latestExamples(timedOut),
    },
  };
}

/** Plays the traces under new rules, and sums up the calls of `hops` that began in the range. */
export function replayTraces(
  traces: ReplayedTrace[],
  rulesOf: (call: RecordedCall) => Rules,
  hops: HopName[],
  range: TimeRange,
): HopReplay[] {
  function collect<Item>(itemsOf: (calls: RecordedCall[]) => Item[], callOf: (item: Item) => RecordedCall) {
    const weighted = traces.flatMap((trace) =>
      itemsOf(trace.calls).flatMap((item) => {
        const { caller, callee, timeMs, weight } = callOf(item);
        // A span with no weight is only evidence, such as one fetched from a trace store. It is not traffic.
        return weight > 0 && isInRange(timeMs, range)
          ? [{ ...item, caller, callee, weight: weight * trace.weight }]
          : [];
      }),
    );
    return groupBy(weighted, keyOfHop);
  }
  const recorded = collect(allCalls, (call) => call);
  const best = collect(
    (calls) => play(calls, rulesOf, 'best'),
    ({ call }) => call,
  );
  const worst = collect(
    (calls) => play(calls, rulesOf, 'worst'),
    ({ call }) => call,
  );
  return hops.map((hop) => {
    const key = keyOfHop(hop);
    return summarise(hop, recorded.get(key) ?? [], best.get(key) ?? [], worst.get(key) ?? []);
  });
}
