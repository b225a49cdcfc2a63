import { groupBy, maxBy, sumBy } from '@/lib/collections';
import { exportTimesOf, ONE_EXPORT_US, readingsByPart, secondsOf, sumByExport, type Reading } from './readings';
import { RUNTIME_SIGNALS, type RuntimeSample, type RuntimeSignal } from './sample';

/** What reasons and charts read about one instance. Each list is oldest first, and empty if nothing reports it. */
export interface Measures {
  /** Share of the time in which garbage collection stopped the process. */
  gcShare: Reading[];
  /** The mean length of a pause, in the collector whose pauses were longest. */
  gcPauseMs: Reading[];
  /** Share of the CPU that it may use. */
  cpuShare: Reading[];
  cpuCores: Reading[];
  /** Share of the scheduler's periods in which it was held at its CPU limit. */
  throttledShare: Reading[];
  memoryBytes: Reading[];
  /** Share of the container's limit. */
  memoryShare: Reading[];
  restarts: Reading[];
  outOfMemoryKills: Reading[];
  workersShare: Reading[];
  workersQueued: Reading[];
  eventLoopDelayMs: Reading[];
  /** Of its fullest pool. */
  poolShare: Reading[];
  poolWaiting: Reading[];
  poolTimeouts: Reading[];
}

export type Measure = keyof Measures;

export interface InstanceRuntime extends Measures {
  instance: string;
  /** The size of the pool that was fullest; 0 if unknown. */
  poolLimit: number;
  workersLimit: number;
  /** When the process itself sent metrics, which shows that it was running. */
  exportTimesUs: number[];
}

type ByPart = Map<string, Reading[]>;

const mapValues = (readings: Reading[], valueOf: (reading: Reading) => number): Reading[] =>
  readings.map((reading) => ({ ...reading, value: valueOf(reading) })).filter(({ value }) => Number.isFinite(value));

const perSecond = (readings: Reading[]) => mapValues(readings, (reading) => reading.value / secondsOf(reading));
const allParts = (byPart: ByPart): Reading[] => [...byPart.values()].flat();

/** For each export, the highest of several readings. */
function highest(readings: Reading[]): Reading[] {
  const kept: Reading[] = [];
  for (const reading of readings.toSorted((a, b) => a.toUs - b.toUs)) {
    const last = kept.at(-1);
    if (!last || reading.toUs - last.toUs > ONE_EXPORT_US) kept.push(reading);
    else if (reading.value > last.value) kept[kept.length - 1] = reading;
  }
  return kept;
}

const firstFilled = (...choices: Reading[][]): Reading[] => choices.find((readings) => readings.length) ?? [];

/** Each part's readings over its nearest divisor. A limit of 0 means none. */
function ratios(dividends: ByPart, divisors: ByPart): ByPart {
  return new Map(
    [...dividends].map(([part, readings]) => {
      const own = divisors.get(part) ?? [];
      let at = 0;
      const ratioOf = ({ toUs, value }: Reading): number => {
        while (at + 1 < own.length && own[at + 1]!.toUs <= toUs + ONE_EXPORT_US) at++;
        return value / (own[at]?.value || NaN);
      };
      return [part, mapValues(readings, ratioOf)];
    }),
  );
}

function limitOfFullest(shares: ByPart, limits: ByPart): number {
  const fullest = maxBy(shares, ([, readings]) => sumBy(readings, ({ value }) => value));
  return (fullest && limits.get(fullest[0])?.at(-1)?.value) || 0;
}

/** Kubernetes sends its count of restarts as a gauge, which may also fall. */
const rises = (counts: Reading[]): Reading[] =>
  counts.map((count, i) => ({ ...count, value: Math.max(0, count.value - (counts[i - 1] ?? count).value) }));

/** Without Kubernetes, a restart shows when all of a process's counters begin again. */
function counterRestarts(samples: RuntimeSample[]): Reading[] {
  const counters = samples.filter(
    ({ service, signal, cumulative, startUs }) =>
      service && cumulative && startUs > 0 && RUNTIME_SIGNALS[signal] === 'total',
  );
  const lives = [...groupBy(counters, ({ startUs }) => startUs)]
    .map(([startUs, points]) => {
      const times = new Set(points.map(({ timeUs }) => timeUs));
      return { startUs, exports: times.size, lastUs: maxBy(times, (timeUs) => timeUs)! };
    })
    .sort((a, b) => a.startUs - b.startUs);
  let heardUntilUs = Infinity;
  return lives.flatMap(({ startUs, exports, lastUs }, i) => {
    const restart = exports > 1 && heardUntilUs < startUs ? { fromUs: heardUntilUs, toUs: startUs, value: 1 } : [];
    heardUntilUs = i ? Math.max(heardUntilUs, lastUs) : lastUs;
    return restart;
  });
}

/** Two counters may have been read a moment apart, so a share can pass 1 a little. Far more is a lifetime's total. */
const MOST_BELIEVABLE_SHARE = 2;

/** Turns one instance's samples, in any order and with repeats, into its measures. */
export function instanceRuntime(instance: string, samples: RuntimeSample[]): InstanceRuntime {
  const exportTimesUs = exportTimesOf(samples);
  const read = (signal: RuntimeSignal): ByPart => readingsByPart(samples, signal, exportTimesUs);
  const worst = (byPart: ByPart): Reading[] => highest(allParts(byPart));
  const eachPerSecond = (byPart: ByPart): ByPart => new Map([...byPart].map(([part, own]) => [part, perSecond(own)]));

  const gcTime = read('gc-time');
  const gcShare = perSecond(sumByExport(allParts(gcTime))).filter(({ value }) => value <= MOST_BELIEVABLE_SHARE);
  const cores = new Map([...read('cpu-cores'), ...eachPerSecond(read('cpu-time'))]);
  const memory = read('memory-used');
  const restarts = firstFilled(highest([...read('restarts').values()].flatMap(rises)), counterRestarts(samples));
  const killedForMemory = allParts(read('last-killed-for-memory')).filter(({ value }) => value > 0);
  const wasForMemory = ({ fromUs, toUs }: Reading) =>
    killedForMemory.some((flag) => flag.toUs > fromUs && flag.toUs <= toUs + (toUs - fromUs));
  const [poolLimits, workersLimits] = [read('pool-limit'), read('workers-limit')];
  const [poolShares, workersShares] = [
    ratios(read('pool-used'), poolLimits),
    ratios(read('workers-busy'), workersLimits),
  ];

  return {
    instance,
    exportTimesUs,
    poolLimit: limitOfFullest(poolShares, poolLimits),
    workersLimit: limitOfFullest(workersShares, workersLimits),
    gcShare: mapValues(gcShare, ({ value }) => Math.min(1, value)),
    gcPauseMs: mapValues(worst(ratios(gcTime, read('gc-count'))), ({ value }) => value * 1000),
    cpuShare: firstFilled(worst(read('cpu-share')), worst(ratios(cores, read('cpu-limit')))),
    cpuCores: worst(cores),
    throttledShare: worst(ratios(read('cpu-throttled-periods'), read('cpu-periods'))),
    memoryBytes: firstFilled(worst(memory), worst(read('heap-used'))),
    memoryShare: worst(ratios(memory, read('memory-limit'))),
    restarts,
    outOfMemoryKills: highest([...allParts(read('oom-kills')), ...restarts.filter(wasForMemory)]),
    workersShare: worst(workersShares),
    workersQueued: worst(read('workers-queued')),
    eventLoopDelayMs: mapValues(worst(read('event-loop-delay')), ({ value }) => value * 1000),
    poolShare: worst(poolShares),
    // Seconds waited in each second is the mean number of requests that were waiting.
    poolWaiting: highest([...allParts(read('pool-waiting')), ...allParts(eachPerSecond(read('pool-wait-time')))]),
    poolTimeouts: worst(read('pool-timeouts')),
  };
}
