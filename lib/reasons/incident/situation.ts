import { countsBy, groupBy, sumBy, totalsBy } from '../../collections';
import type { Diagnosis } from '../../diagnosis/diagnosis';
import { answerOf, isCall } from '../../diagnosis/tree/node';
import type { InstanceRuntime } from '../../runtime/instance-runtime';
import { isInRange, rangesOverlap, type TimeRange } from '../../time-range';
import { halfOrMore, isEnough, lengthOf, medianOf, type Interval } from '../statistics';
import { isAcquire, type Activity, type Call, type Request } from '../waits/activity';
import { surroundingsOf, type ExaminedWait } from '../waits/examine';
import { mayWaitForConnection } from '../waits/holders';
import { periodsOf, type Fault, type Periods, type ReasonInput, type TimeoutOutline } from './input';
import { loadOf, type Load } from './load';

export interface BeforeAndDuring<T> {
  before: T[];
  during: T[];
  /** Also those between and after, for charts. */
  all: T[];
}

/** An incident with its evidence, as every kind of reason reads it. */
export interface Situation extends Periods {
  service: string;
  /** Whether the culprit sends spans of its own. */
  isTraced: boolean;
  activity: Activity;
  /** Of the requests that timed out on the culprit. */
  waits: ExaminedWait[];
  /** Of the other requests that timed out, in the services that call the culprit. */
  waitsInCallers: ExaminedWait[];
  typicalWaitUs: number;
  /** A request or call that took this long was hit by the fault. */
  slowUs: number;
  /** The service whose process may have been held up: the culprit, or its caller if that left its answers unread. */
  stuckAt: string;
  /** The instance of `stuckAt` on which a wait was, if that is known. */
  instanceOf(wait: ExaminedWait): string | undefined;
  /** Whether the timeouts were on some of the culprit's instances and not on the others. */
  isOnSomeInstances: boolean;
  requestsOf(service: string): BeforeAndDuring<Request>;
  callsTo(callee: string): BeforeAndDuring<Call>;
  /** The untraced callee on which the time was spent: the culprit itself, or one that held the culprit up. */
  dependency: string | null;
  runtimeOf(service: string): InstanceRuntime[];
  load: Load;
}

/** More waits than this add time and no certainty. */
const MOST_WAITS = 300;
const SLOW_SHARE_OF_WAIT = 0.25;
/** For an incident none of whose timeouts shows where it waited. */
const DEFAULT_WAIT_US = 1e6;
/** With this many traced timeouts, those known only from a log line add nothing. */
const ENOUGH_TRACED = 3;
/** A callee held the culprit up only if this many calls to it were slow. The share is of the culprit's requests. */
const LEAST_SLOW_CALLS = { count: 3, share: 0.05 };

export const startsIn = ({ fromUs }: Interval, range: TimeRange): boolean => isInRange(fromUs / 1000, range);
const startMsOf = ({ tree }: Diagnosis): number => tree.roots[0]!.startUs / 1000;

function evenlySpaced<T>(items: T[], most: number): T[] {
  if (items.length <= most) return items;
  return Array.from({ length: most }, (_, i) => items[Math.floor((i * items.length) / most)]!);
}

/** The addresses and peer names under which the culprit was called, each with the instances that answered there. */
function aliasesOf(service: string, diagnoses: Iterable<Diagnosis>): Map<string, Set<string>> {
  const aliases = new Map<string, Set<string>>();
  for (const { tree } of diagnoses) {
    for (const node of tree.nodes) {
      const answer = isCall(node) ? answerOf(node)?.span : undefined;
      if (answer?.service !== service) continue;
      for (const alias of [node.span.address, node.span.peer].filter(Boolean)) {
        aliases.set(alias, (aliases.get(alias) ?? new Set()).add(answer.instance));
      }
    }
  }
  return aliases;
}

export const hasSpans = ({ tree }: Diagnosis): boolean => tree.nodes.some(({ span }) => span.origin !== 'log');
const neverConnected = ({ cause }: TimeoutOutline): boolean => cause === 'unreachable';

export function outlineOf(diagnosis: Diagnosis): TimeoutOutline {
  const { request, culprit } = diagnosis.verdict;
  return {
    startMs: startMsOf(diagnosis),
    route: request.route,
    durationMs: request.durationMs,
    service: culprit?.service ?? '',
    cause: culprit?.cause ?? '',
    isTraced: hasSpans(diagnosis),
    showsAnswer: diagnosis.tree.nodes.some((node) => isCall(node) && answerOf(node)),
    diagnosis: () => diagnosis,
  };
}

function* withAnswers(diagnoses: Diagnosis[], untraced: TimeoutOutline[]): Iterable<Diagnosis> {
  yield* diagnoses;
  for (const timeout of untraced) if (timeout.showsAnswer) yield timeout.diagnosis();
}

/** A request that never connected cannot have a trace, so those count even when other timeouts have one. */
function mostTelling(timeouts: TimeoutOutline[]): TimeoutOutline[] {
  if (halfOrMore(timeouts, neverConnected)) return timeouts.filter(neverConnected);
  const traced = timeouts.filter(({ isTraced }) => isTraced);
  const isFew = traced.length < ENOUGH_TRACED && !traced.some(({ cause }) => cause !== 'unknown');
  return isFew ? timeouts : traced;
}

/** Whether it waited for its turn, and not for work that was being done for it. */
export const isQueued = (wait: ExaminedWait): boolean => wait.kind === 'before-start' || wait.kind === 'acquire';

function dependencyOf(situation: Omit<Situation, 'dependency'>): string | null {
  const { service, isTraced, waits, slowUs } = situation;
  if (!isTraced) return situation.callsTo(service).during.length ? service : null;
  if (!halfOrMore(waits, (wait) => isQueued(wait) || mayWaitForConnection(wait))) return null;
  // In a process that stood still, a call is slow only because its answer was not read.
  const { during: requests } = situation.requestsOf(service);
  const slowCalls = requests
    .flatMap(({ calls }) => calls)
    .filter((call) => !isAcquire(call.span) && lengthOf(call) >= slowUs);
  const [main] = totalsBy(slowCalls, ({ callee }) => callee, lengthOf);
  const isUntraced = main && !main.items.some(({ answer }) => answer);
  const isCommon = main && isEnough(main.items.length, requests.length, LEAST_SLOW_CALLS);
  const workUs = sumBy(requests, (request) => sumBy(request.calls, lengthOf));
  return isUntraced && isCommon && main.total >= workUs / 2 ? main.key : null;
}

export function situationOf(fault: Fault, input: ReasonInput): Situation {
  const { service } = fault;
  const periods = periodsOf(fault.range);
  const inWhole = (diagnosis: Diagnosis) => isInRange(startMsOf(diagnosis), periods.whole);
  const sample = input.sample.filter(inWhole);
  const diagnoses = [...sample, ...input.extra];
  const { activity, runtimeOf, examine } = surroundingsOf(diagnoses, input.runtime);

  const sampled = new Set(sample.flatMap(({ tree }) => tree.nodes.map(({ span }) => span)));
  const requests = activity.requests.filter(({ span }) => sampled.has(span));
  const requestsByService = groupBy(requests, ({ span }) => span.service);
  const callsByCallee = groupBy(
    requests.flatMap(({ calls }) => calls).filter(({ span }) => !isAcquire(span)),
    ({ callee }) => callee,
  );
  const byPeriod = <T extends Interval>(all: T[] = []): BeforeAndDuring<T> => ({
    // One that ran into the fault says nothing of the time before it.
    before: all.filter((item) => startsIn(item, periods.before) && item.toUs / 1000 < fault.range.fromMs),
    during: all.filter(({ fromUs, toUs }) =>
      rangesOverlap({ fromMs: fromUs / 1000, toMs: toUs / 1000 }, periods.during),
    ),
    all,
  });

  const untraced = (input.untraced ?? []).filter(({ startMs }) => isInRange(startMs, periods.whole));
  const aliases = aliasesOf(service, withAnswers(diagnoses, untraced));
  const isCulprit = (name = '') => name === service || aliases.has(name) || fault.instances.includes(name);
  const timeouts = diagnoses
    .filter(({ verdict }) => verdict.outcome === 'timeout')
    .map(outlineOf)
    .concat(untraced)
    .filter(({ startMs }) => isInRange(startMs + 1, periods.during))
    .sort((a, b) => a.startMs - b.startMs);
  const waitsOf = (some: TimeoutOutline[]) =>
    evenlySpaced(some, MOST_WAITS).flatMap((one) => examine(one.diagnosis()) ?? []);
  const waits = waitsOf(mostTelling(timeouts.filter((timeout) => isCulprit(timeout.service))));
  const callers = new Set(callsByCallee.get(service)?.map(({ span }) => span.service));
  const onRoutes = timeouts.filter(({ route }) => fault.routes.includes(route));
  const typicalWaitUs =
    medianOf(waits, ({ durationUs }) => durationUs) ||
    medianOf(onRoutes, ({ durationMs }) => (durationMs ?? 0) * 1000) ||
    DEFAULT_WAIT_US;

  const [reader] = countsBy(
    waits.filter(({ kind, waiter }) => kind === 'after-end' && waiter),
    ({ waiter }) => waiter!.request.span.service,
  );
  const stuckAt = reader && reader.total > waits.length / 2 ? reader.key : service;

  function instanceOf({ places, call, culprit }: ExaminedWait): string | undefined {
    const own = [...places.map(({ request }) => request.span), call?.answer].find((span) => span?.service === stuckAt);
    const atAddress = aliases.get(culprit.address);
    return own?.instance ?? (atAddress?.size === 1 ? [...atAddress][0] : undefined);
  }

  const situation = {
    ...periods,
    service,
    isTraced: activity.requests.some(({ span }) => span.service === service),
    activity,
    waits,
    waitsInCallers: waitsOf(onRoutes.filter((timeout) => callers.has(timeout.service))),
    typicalWaitUs,
    slowUs: SLOW_SHARE_OF_WAIT * typicalWaitUs,
    stuckAt,
    instanceOf,
    isOnSomeInstances: fault.instances.length > 0,
    requestsOf: (name: string) => byPeriod(requestsByService.get(name)),
    callsTo: (callee: string) => byPeriod(callsByCallee.get(callee)),
    runtimeOf: (name: string) => [...runtimeOf(name).values()],
    load: loadOf(fault, periods, { ...input, sample }, isCulprit),
  };
  return { ...situation, dependency: dependencyOf(situation) };
}
