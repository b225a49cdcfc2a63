import { setImmediate as yieldToIo, setTimeout as sleep } from 'node:timers/promises';
import type { Database } from '@/db/engine/database';
import { widened } from '@/db/fragments/time';
import {
  callPatterns,
  changedTraces,
  type Arrival,
  type ChangedTrace,
  type TraceRef,
} from '@/db/queries/diagnoser/arrivals';
import { assembleTraces, type AssembledTrace } from '@/db/queries/diagnoser/assemble-traces';
import { DIAGNOSER_STATE, type DiagnoserState } from '@/db/queries/diagnoser/diagnoser-status';
import { readState, writeState } from '@/db/state';
import { forgetDiagnoses, storeDiagnoses, type DiagnosedTrace } from '@/db/writes/store-diagnoses';
import { sumBy } from '@/lib/collections';
import { diagnose } from '@/lib/diagnosis/diagnose';
import { buildTree } from '@/lib/diagnosis/tree/build-tree';
import { countOf } from '@/lib/format';
import { mergeRanges } from '@/lib/rollups/merge-ranges';
import { HOUR_MS, MINUTE_MS, type TimeRange } from '@/lib/time-range';
import { ArrivalCursor } from './arrival-cursor';
import { FailureIsolator } from './failure-isolator';
import { LinkSampler } from './link-sampler';

export interface DiagnoserOptions {
  onError(error: unknown): void;
  /** With more traces waiting than this, it diagnoses a sample of them and says so. */
  maxBacklog?: number;
}

/** A round has a fixed cost, so after a slow one the pause is longer, and the next round takes more at once. */
const PAUSE = { leastMs: 500, mostMs: 3000, timesTheRound: 5 };
const TRACES_PER_BATCH = 2000;
const MAX_ROWS_PER_ROUND = 1_000_000;
const MAX_TRACES_PER_ROUND = 10_000;
const DENSE_ROWS_PER_SECOND = 5000;
const FEW_TRACES = 100;
const MAX_SEARCH_WINDOWS = 8;

/**
 * The rest of a trace is looked for this far around its new spans. For a few traces, the search can be wide enough to
 * allow for a wrong time zone. In dense traffic, every further minute is millions of rows.
 */
function searchMarginMs(traces: number, round: Arrival[]): number {
  const rows = sumBy(round, ({ rows }) => rows);
  const seconds = round.reduce((most, arrival) => Math.max(most, arrival.seconds), 0);
  if (rows > DENSE_ROWS_PER_SECOND * Math.max(seconds, 10)) return 2 * MINUTE_MS;
  return traces <= FEW_TRACES ? 26 * HOUR_MS : 15 * MINUTE_MS;
}

function nextRound(pending: Arrival[]): Arrival[] {
  let rows = 0;
  let traces = 0;
  const end = pending.findIndex(
    (arrival) =>
      (rows += arrival.rows) > MAX_ROWS_PER_ROUND || (traces += arrival.tracesToDiagnose) > MAX_TRACES_PER_ROUND,
  );
  return end < 0 ? pending : pending.slice(0, end + 1);
}

function searchWindows(refs: TraceRef[], round: Arrival[]): TimeRange[] {
  const marginMs = searchMarginMs(refs.length, round);
  return mergeRanges(
    refs.map((ref) => widened(ref, marginMs)),
    MAX_SEARCH_WINDOWS,
  );
}

const tracesIn = (arrivals: Arrival[]): number => sumBy(arrivals, ({ tracesToDiagnose }) => tracesToDiagnose);
const idsIn = (refs: TraceRef[]): string[] => refs.map(({ id }) => id);

/** `step` does one round, and says whether more is waiting. A round that fails is done again, to the same effect. */
export async function createDiagnoser(db: Database, { onError, maxBacklog = 100_000 }: DiagnoserOptions) {
  const state: DiagnoserState = (await readState<DiagnoserState>(db, DIAGNOSER_STATE)) ?? {
    ...{ cursorUs: 0, latestUs: 0, skipped: 0, lastSkippedMs: null, sampledRanges: [] },
  };
  const cursor = new ArrivalCursor(db, state.cursorUs);
  const sampler = new LinkSampler(db);
  const isolator = new FailureIsolator();

  /** One trace that cannot be worked out must not hold up those behind it. */
  async function mapSkippingFailures<Result>(
    traces: AssembledTrace[],
    work: (trace: AssembledTrace) => Result,
  ): Promise<Result[]> {
    const results: Result[] = [];
    for (const [i, trace] of traces.entries()) {
      try {
        results.push(work(trace));
      } catch (cause) {
        onError(new Error(`Cannot diagnose trace ${trace.spans[0]?.traceId}.`, { cause }));
      }
      if (i % 20 === 19) await yieldToIo();
    }
    return results;
  }

  /** Their failed requests are still counted, but have no culprit. */
  function skip(count: number, happened: TimeRange[]): void {
    state.skipped += count;
    state.sampledRanges = mergeRanges([...state.sampledRanges, ...mergeRanges(happened, 4)], 50);
  }

  function giveUp(what: string, count: number, happened: TimeRange[], cause: Error): void {
    skip(count, happened);
    state.lastFailure = { timeMs: Date.now(), message: `Could not diagnose ${what}. ${cause.message}` };
    onError(new Error(state.lastFailure.message, { cause }));
  }

  function giveUpTraces(refs: TraceRef[], cause: Error): void {
    const others = refs.length > 1 ? ` and ${countOf(refs.length - 1, 'other')}` : '';
    giveUp(`trace ${refs[0]!.id}${others}`, refs.length, refs, cause);
  }

  function giveUpArrivals(arrivals: Arrival[], cause: Error): void {
    const count = tracesIn(arrivals);
    giveUp(`a batch of ${countOf(count, 'trace')}`, count, [], cause);
  }

  async function learnLinks(arrivals: Arrival[]): Promise<void> {
    // Later traffic shows the same links, so what fails here is no loss.
    const report = (_: unknown, error: Error) => onError(error);
    const schedule = async (some: Arrival[]) => sampler.schedule(await callPatterns(db, some), Date.now());
    async function learnFrom(refs: TraceRef[]): Promise<void> {
      const windows = searchWindows(refs, arrivals);
      for await (const traces of assembleTraces(db, idsIn(refs), { windows, without: ['events', 'logs'] })) {
        await sampler.storeNewLinks(await mapSkippingFailures(traces, ({ spans }) => buildTree(spans)), Date.now());
      }
    }
    if (arrivals.length) await isolator.run(arrivals, schedule, report);
    const due = sampler.takeDue(Date.now());
    if (due.length) await isolator.run(due, learnFrom, report);
  }

  async function diagnoseBatch(refs: ChangedTrace[], round: Arrival[]): Promise<void> {
    const emptied = new Map(refs.filter((ref) => ref.lostSpans).map((ref) => [ref.id, ref]));
    const windows = searchWindows(refs, round);
    for await (const traces of assembleTraces(db, idsIn(refs), { windows })) {
      for (const { spans } of traces) emptied.delete(spans[0]!.traceId);
      const diagnosed = await mapSkippingFailures(traces, (trace): DiagnosedTrace => ({
        trace,
        diagnosis: diagnose(trace),
      }));
      await sampler.storeNewLinks(
        diagnosed.map(({ diagnosis }) => diagnosis.tree),
        Date.now(),
      );
      await storeDiagnoses(db, diagnosed, windows);
    }
    await forgetDiagnoses(db, [...emptied.values()], windows);
  }

  async function diagnoseChanged(arrivals: Arrival[], limit: number): Promise<void> {
    const { traces: refs, total } = await changedTraces(db, arrivals, limit);
    for (let i = 0; i < refs.length; i += TRACES_PER_BATCH) {
      await isolator.run(refs.slice(i, i + TRACES_PER_BATCH), (batch) => diagnoseBatch(batch, arrivals), giveUpTraces);
    }
    if (total === refs.length) return;
    skip(total - refs.length, refs);
    state.lastSkippedMs = Date.now();
  }

  async function step(): Promise<boolean> {
    const pending = await cursor.pending();
    const overwhelmed = tracesIn(pending) > maxBacklog;
    const round = overwhelmed ? pending : nextRound(pending);
    const limit = overwhelmed ? Math.ceil(maxBacklog / 5) : maxBacklog * 10;
    await learnLinks(round);
    if (round.length) await isolator.run(round, (arrivals) => diagnoseChanged(arrivals, limit), giveUpArrivals);
    cursor.finish(round);
    if (round.length || cursor.positionUs !== state.cursorUs) {
      state.cursorUs = cursor.positionUs;
      state.latestUs = Math.max(state.latestUs, round.at(-1)?.atUs ?? 0);
      await writeState(db, DIAGNOSER_STATE, state);
    }
    return round.length < pending.length || cursor.isInBacklog;
  }
  return { step: () => isolator.round(step) };
}

/** Keeps verdicts, corrected rollups and service links up to date with what arrives. Run one for each database. */
export function startDiagnoser(db: Database, options: DiagnoserOptions): { stop(): Promise<void> } {
  const stopping = new AbortController();
  const running = (async () => {
    let diagnoser;
    while (!stopping.signal.aborted) {
      const startMs = performance.now();
      let pauseMs = PAUSE.mostMs;
      try {
        diagnoser ??= await createDiagnoser(db, options);
        if (await diagnoser.step()) continue;
        pauseMs = Math.min(PAUSE.mostMs, Math.max(PAUSE.leastMs, (performance.now() - startMs) * PAUSE.timesTheRound));
      } catch (error) {
        options.onError(error);
      }
      await sleep(pauseMs, null, { signal: stopping.signal }).catch(() => {});
    }
  })();
  return {
    stop() {
      stopping.abort();
      return running;
    },
  };
}
