import { groupBy, sumBy } from '../collections';
import type { InstanceRuntime, Measure } from './instance-runtime';

/** The measures that a service's page shows, in its order. */
const SHOWN_MEASURES = [
  { measure: 'cpuShare', label: 'CPU in use', unit: 'share' },
  { measure: 'cpuCores', label: 'CPU cores', unit: 'count' },
  { measure: 'throttledShare', label: 'CPU throttled', unit: 'share' },
  { measure: 'gcShare', label: 'Time in GC pauses', unit: 'share' },
  { measure: 'eventLoopDelayMs', label: 'Event-loop delay', unit: 'ms' },
  { measure: 'memoryBytes', label: 'Memory', unit: 'bytes' },
  { measure: 'workersShare', label: 'Workers in use', unit: 'share' },
  { measure: 'workersQueued', label: 'Waiting for a worker', unit: 'count' },
  { measure: 'poolShare', label: 'Connections in use', unit: 'share' },
  { measure: 'poolWaiting', label: 'Waiting for a connection', unit: 'count' },
  { measure: 'poolTimeouts', label: 'Pool timeouts', unit: 'count', isTotal: true },
  { measure: 'restarts', label: 'Restarts', unit: 'count', isTotal: true },
  { measure: 'outOfMemoryKills', label: 'Out-of-memory kills', unit: 'count', isTotal: true },
] as const satisfies { measure: Measure; label: string; unit: string; isTotal?: boolean }[];

export type ShownMeasure = (typeof SHOWN_MEASURES)[number];

export interface RuntimeOverview {
  /** Those that any instance reports. `points` has the highest instance and the middle one of each step. */
  measures: (ShownMeasure & { points: { timeMs: number; highest: number; median: number }[] })[];
  /** Each instance's highest reading in the range, or its total for a count of events. */
  instances: { instance: string; values: Partial<Record<Measure, number>> }[];
}

/** An exporter that has been silent for longer was not running. */
const LONGEST_READING_MS = 120_000;

const largest = (values: number[]): number => values.reduce((most, value) => Math.max(most, value), 0);

function stepsOf(runtime: InstanceRuntime, shown: ShownMeasure, stepMs: number): [timeMs: number, value: number][] {
  const covered = runtime[shown.measure].flatMap(({ fromUs, toUs, value }) => {
    const last = Math.floor(toUs / 1000 / stepMs);
    // A level holds for all the time since the export before it, and an event happened once.
    const sinceMs = 'isTotal' in shown ? toUs / 1000 : Math.max(fromUs / 1000, toUs / 1000 - LONGEST_READING_MS);
    const count = Math.max(1, last - Math.floor(sinceMs / stepMs));
    return Array.from({ length: count }, (_, i) => ({ timeMs: (last - i) * stepMs, value }));
  });
  return [...groupBy(covered, ({ timeMs }) => timeMs)].map(([timeMs, own]) => [timeMs, combine(shown, own)]);
}

const combine = (shown: ShownMeasure, readings: { value: number }[]): number =>
  'isTotal' in shown ? sumBy(readings, ({ value }) => value) : largest(readings.map(({ value }) => value));

export function runtimeOverview(runtimes: readonly InstanceRuntime[], stepMs: number): RuntimeOverview {
  const isReported = (measure: Measure) => runtimes.some((runtime) => runtime[measure].length);
  const reported = SHOWN_MEASURES.filter(
    ({ measure }) => isReported(measure) && !(measure === 'cpuCores' && isReported('cpuShare')),
  );
  return {
    measures: reported.map((shown) => {
      const steps = groupBy(
        runtimes.flatMap((runtime) => stepsOf(runtime, shown, stepMs)),
        ([timeMs]) => timeMs,
      );
      const points = [...steps].map(([timeMs, own]) => {
        const values = own.map(([, value]) => value).sort((a, b) => a - b);
        return { timeMs, highest: values.at(-1)!, median: values[Math.floor((values.length - 1) / 2)]! };
      });
      return { ...shown, points: points.sort((a, b) => a.timeMs - b.timeMs) };
    }),
    instances: runtimes
      .map((runtime) => {
        const own = reported.filter(({ measure }) => runtime[measure].length);
        return {
          instance: runtime.instance,
          values: Object.fromEntries(own.map((shown) => [shown.measure, combine(shown, runtime[shown.measure])])),
        };
      })
      .sort((a, b) => a.instance.localeCompare(b.instance)),
  };
}
