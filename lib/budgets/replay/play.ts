import type { RecordedCall, RecordedTry, TryOutcome } from './recorded-calls';

/**
 * What a trace does not show is filled in twice. At `best`, a call that was cut off was about to answer, and a retry that
 * never happened succeeds at once. At `worst`, neither ever answers. The truth lies between the two.
 */
export type Scenario = 'best' | 'worst';

/** The limits that a call is replayed under. */
export interface Rules {
  /** Each is absent where the setting stays as it is. */
  timeoutMs?: number;
  attempts?: number;
  backoffMs?: number;
  /** What the hop is known to do today. */
  today: { timeoutMs: number | null; attempts: number; backoffMs: number };
  /** The longest call that the hop was seen to finish. A timeout that is not known may be anywhere beyond it. */
  longestSeenMs: number;
  /** A hop further in has new limits. */
  changesInside: boolean;
}

/** What became of one call. */
export interface PlayedCall {
  call: RecordedCall;
  outcome: TryOutcome;
  ms: number;
  /** Less than `ms` if a timer that the replay does not know may have ended it earlier. */
  leastMs: number;
  tries: number;
  /** When its first try was cut off, if any was. */
  firstCutMs: number | null;
  /** The try that once succeeded is now cut off. */
  successCut: boolean;
  /** Work that the callee goes on with after its caller has given up. */
  wastedMs: number;
  /** It is part of a retry that the trace does not have, so it is no call of the recorded traffic. */
  isRepeat: boolean;
}

type PlayedTry = Pick<PlayedCall, 'outcome' | 'ms' | 'wastedMs'> & { leastMs?: number };

/** One pass over a trace. `played` collects its calls. */
interface Playback {
  scenario: Scenario;
  rulesOf(call: RecordedCall): Rules;
  played: PlayedCall[];
  isRepeat: boolean;
  /** A call further out has a new timeout, so it may no longer cancel this one. */
  outerChanged: boolean;
}

/** Timers fire a little early or late, and clocks round. A limit within this of a cut is the limit that made it. */
const TIMER_TOLERANCE = { factor: 1.02, ms: 2 };

export const lastTry = ({ tries }: RecordedCall): RecordedTry => tries.at(-1)!;
const startOf = ({ tries }: RecordedCall): number => tries[0]!.startMs;
const endOf = (call: RecordedCall): number => lastTry(call).startMs + lastTry(call).waitedMs;
export const recordedMs = (call: RecordedCall): number => endOf(call) - startOf(call);

const hasMoved = ({ call, ms }: PlayedCall): boolean => Math.abs(ms - recordedMs(call)) > TIMER_TOLERANCE.ms;

/** When a call ended in the trace, and when it ends in the replay. */
interface Ends {
  oldEndMs: number;
  endMs: number;
}

const lastEnds = (calls: Ends[]): Ends => ({
  oldEndMs: Math.max(0, ...calls.map(({ oldEndMs }) => oldEndMs)),
  endMs: Math.max(0, ...calls.map(({ endMs }) => endMs)),
});

/** Plays the calls inside a try. A call that followed another one moves with it. */
function playInside(recorded: RecordedTry, playback: Playback) {
  const calls = recorded.inner.map((call) => playCall(call, playback));
  const awaited = calls.filter(
    ({ call }) => recorded.outcome !== 'ok' || endOf(call) <= recorded.waitedMs + TIMER_TOLERANCE.ms,
  );
  const moved = awaited.some(hasMoved);
  const placed: Ends[] = [];
  let failsAtMs = Infinity;
  for (const played of awaited) {
    const { call, ms, firstCutMs, outcome } = played;
    const before = moved ? placed.filter(({ oldEndMs }) => oldEndMs <= startOf(call) + TIMER_TOLERANCE.ms) : [];
    const ready = lastEnds(before);
    const shiftMs = ready.endMs - ready.oldEndMs;
    placed.push({ oldEndMs: endOf(call), endMs: startOf(call) + shiftMs + ms });
    if (lastTry(call).outcome === 'ok' && (played.successCut || outcome !== 'ok'))
      failsAtMs = Math.min(failsAtMs, startOf(call) + shiftMs + (firstCutMs ?? ms));
  }
  const { oldEndMs, endMs } = lastEnds(placed);
  return {
    moved,
    /** When the callee answers, if its own work takes as long as it did. */
    neededMs: moved ? endMs + Math.max(0, recorded.neededMs - oldEndMs) : recorded.neededMs,
    /** A call that once succeeded may now fail. The callee may then fail too, at this time or later. */
    failsAtMs,
    /** A call that once failed was given more time. If it now succeeds, the callee goes on to work that was never seen. */
    mayRecover: awaited.some(
      ({ call, ms, outcome }) =>
        lastTry(call).outcome !== 'ok' &&
        (outcome === 'ok' || ms > recordedMs(call) * TIMER_TOLERANCE.factor + TIMER_TOLERANCE.ms),
    ),
  };
}

function playTry(recorded: RecordedTry, rules: Rules, playback: Playback): PlayedTry {
  const { outcome, answer, waitedMs } = recorded;
  const inside = playInside(recorded, {
    ...playback,
    outerChanged: playback.outerChanged || rules.timeoutMs !== undefined,
  });
  const todayMs = outcome === 'timeout' ? waitedMs : Math.max(rules.today.timeoutMs ?? Infinity, waitedMs);
  const isSameTimer =
    outcome === 'timeout' && (rules.timeoutMs ?? 0) <= waitedMs * TIMER_TOLERANCE.factor + TIMER_TOLERANCE.ms;
  const limitMs = isSameTimer ? Math.min(rules.timeoutMs ?? Infinity, waitedMs) : (rules.timeoutMs ?? todayMs);

  let ms = inside.neededMs;
  if (playback.scenario === 'best') {
    // A log line alone does not show the calls inside, so their new limits may have ended it at any time.
    const isHidden = outcome === 'timeout' && !recorded.calleeTraced && rules.changesInside;
    ms = isHidden ? 0 : Math.min(ms, inside.failsAtMs);
  } else {
    const staysCancelled = outcome === 'cancelled' && !playback.outerChanged;
    const endsInTime = recorded.calleeFinished && inside.moved && ms < waitedMs;
    const isUnknown = answer === 'unknown' && !staysCancelled && !endsInTime;
    const isUntouched = outcome !== 'timeout' && rules.timeoutMs === undefined && !playback.outerChanged;
    if ((isUnknown && !isUntouched) || (inside.mayRecover && outcome !== 'ok')) ms = Infinity;
  }

  if (outcome === 'cancelled' && ms < Infinity && !inside.moved && waitedMs <= limitMs)
    return { outcome, ms: waitedMs, wastedMs: 0 };
  // A call that was cut off had not answered yet, so it needs more than the time that it got.
  if (ms > limitMs || (ms === limitMs && outcome === 'timeout')) {
    const workedMs = inside.moved || ms < recorded.neededMs ? ms : Math.max(ms, recorded.workedMs);
    const leastMs = recorded.byOtherTimer ? Math.min(limitMs, waitedMs) : limitMs;
    return { outcome: 'timeout', ms: limitMs, leastMs, wastedMs: workedMs - limitMs };
  }
  const safeMs = Math.max(rules.longestSeenMs, waitedMs);
  if (playback.scenario === 'worst' && limitMs === Infinity && ms > safeMs + TIMER_TOLERANCE.ms)
    return { outcome: 'timeout', ms, leastMs: safeMs, wastedMs: ms - safeMs };
  const fails = answer === 'failed' || outcome === 'failed' || inside.failsAtMs < Infinity;
  return { outcome: fails ? 'failed' : 'ok', ms, wastedMs: 0 };
}

/** A try that the trace does not have. At worst it makes the same calls again, and then hangs. */
function playNewTry(call: RecordedCall, rules: Rules, playback: Playback): PlayedTry {
  if (playback.scenario === 'best') return { outcome: 'ok', ms: 0, wastedMs: 0 };
  // Repeats inside repeats would multiply without bound, so only the outermost layer's are played.
  if (!playback.isRepeat) playInside(lastTry(call), { ...playback, isRepeat: true });
  const limitMs = rules.timeoutMs ?? rules.today.timeoutMs;
  return { outcome: 'timeout', ms: limitMs ?? Infinity, leastMs: limitMs ?? rules.longestSeenMs, wastedMs: Infinity };
}

function playCall(call: RecordedCall, playback: Playback): PlayedCall {
  const rules = playback.rulesOf(call);
  const attempts = rules.attempts ?? Math.max(rules.today.attempts, call.tries.length);
  const played: PlayedCall = {
    call,
    outcome: 'ok',
    ms: 0,
    leastMs: 0,
    tries: 0,
    firstCutMs: null,
    successCut: false,
    wastedMs: 0,
    isRepeat: playback.isRepeat,
  };
  for (let i = 0; i < attempts; i++) {
    const [previous, recorded] = [call.tries[i - 1], call.tries[i]];
    if (i > 0 && !recorded) {
      // A failure that was not retried then is not retried now, unless more tries are allowed.
      const endsAsBefore = i === call.tries.length && played.outcome === previous!.outcome;
      // Tries that are set apply to every timeout, though the hop may retry only on some routes today.
      const usualTries = played.outcome === 'timeout' ? i : Math.max(rules.today.attempts, i);
      if (endsAsBefore && (rules.attempts ?? 0) <= usualTries) break;
      // Callers retry only some errors.
      if (played.outcome === 'cancelled' || (played.outcome === 'failed' && playback.scenario === 'best')) break;
    }
    const pauseMs =
      previous && recorded ? recorded.startMs - previous.startMs - previous.waitedMs : rules.today.backoffMs;
    const beforeMs = i > 0 ? (rules.backoffMs ?? pauseMs) : 0;

    const {
      outcome,
      ms,
      leastMs = ms,
      wastedMs,
    } = recorded ? playTry(recorded, rules, playback) : playNewTry(call, rules, playback);
    played.outcome = outcome;
    played.ms += beforeMs + ms;
    played.leastMs += beforeMs + leastMs;
    played.wastedMs += wastedMs;
    // Unless the tries were set, the caller may not retry this kind of call at all.
    if (recorded || playback.scenario === 'worst' || rules.attempts) played.tries++;
    if (outcome === 'timeout') played.firstCutMs ??= played.ms;
    if (outcome === 'timeout' && recorded?.outcome === 'ok') played.successCut = true;
    if (outcome === 'ok') break;
  }
  playback.played.push(played);
  return played;
}

/** Every call of one trace, at any depth, under the given rules. */
export function play(calls: RecordedCall[], rulesOf: Playback['rulesOf'], scenario: Scenario): PlayedCall[] {
  const played: PlayedCall[] = [];
  for (const call of calls) playCall(call, { scenario, rulesOf, played, isRepeat: false, outerChanged: false });
  return played;
}
