import { groupBy } from '../../collections';
import type { InstanceRuntime, Measure } from '../../runtime/instance-runtime';
import type { ReasonChart } from '../reason';
import { clamp, largestOf, meanOf, type Interval } from '../statistics';

/** Fine enough for the shortest incident, and few enough points for the longest. */
export const STEP_MS = 5000;
/** Ten minutes. An exporter that was silent for longer was not running. */
const MOST_STEPS_OF_A_READING = 120;

type Point = [timeMs: number, value: number];

function inSteps(points: Point[], combine: typeof meanOf): Point[] {
  const steps = groupBy(points, ([timeMs]) => Math.floor(timeMs / STEP_MS) * STEP_MS);
  return [...steps]
    .map(([timeMs, own]): Point => [timeMs, combine(own, ([, value]) => value)])
    .sort(([a], [b]) => a - b);
}

const chartOf = (title: string, unit: ReasonChart['unit'], lines: ReasonChart['lines']): ReasonChart => ({
  title,
  unit,
  lines: lines.filter(({ points }) => points.length),
});

/** A reading stands for all the time since the one before it. */
function pointsOf(runtimes: readonly InstanceRuntime[], measure: Measure): Point[] {
  return runtimes
    .flatMap((runtime) => runtime[measure])
    .flatMap(({ fromUs, toUs, value }) => {
      const steps = clamp(Math.round((toUs - fromUs) / 1000 / STEP_MS), 1, MOST_STEPS_OF_A_READING);
      return Array.from({ length: steps }, (_, i): Point => [toUs / 1000 - 1 - i * STEP_MS, value]);
    });
}

/** A measure on the instances at fault, against the same on the others. */
export function runtimeChart(
  { title, unit, measure }: Pick<ReasonChart, 'title' | 'unit'> & { measure: Measure },
  runtimes: readonly InstanceRuntime[],
  atFault: readonly string[],
): ReasonChart {
  const lineOf = (label: string, isAtFault: boolean) => {
    const own = runtimes.filter(({ instance }) => atFault.includes(instance) === isAtFault);
    return { label, points: inSteps(pointsOf(own, measure), largestOf) };
  };
  const all = atFault.length < runtimes.length ? 'Instances at fault (highest)' : 'Highest instance';
  const label = (atFault.length === 1 && atFault[0]) || all;
  return chartOf(title, unit, [lineOf(label, true), lineOf('Other instances (highest)', false)]);
}

/** The mean of a value of requests or calls, for each of a few groups of them. */
export function spanChart<T extends Interval>(
  title: string,
  unit: ReasonChart['unit'],
  groups: [label: string, items: readonly T[]][],
  valueOf: (item: T) => number,
): ReasonChart {
  const pointOf = (item: T): Point => [item.fromUs / 1000, valueOf(item)];
  return chartOf(
    title,
    unit,
    groups.map(([label, items]) => ({ label, points: inSteps(items.map(pointOf), meanOf) })),
  );
}

/** For `spanChart`: the items that pass `test`, against the rest. */
export const againstOthers = <T>(
  items: readonly T[],
  test: (item: T) => boolean,
  label: string,
  labelOfOthers: string,
): [label: string, items: T[]][] => [
  [label, items.filter(test)],
  [labelOfOthers, items.filter((item) => !test(item))],
];

export const queuedMs = ({ queuedUs }: { queuedUs: number }): number => queuedUs / 1000;

export const durationMs = ({ fromUs, toUs }: Interval): number => (toUs - fromUs) / 1000;

/** A chart's lines in a page's steps, as `line0`, `line1` and so on. */
export function chartPoints({ lines }: ReasonChart, stepMs: number): ({ timeMs: number } & Record<string, number>)[] {
  // A step that is shorter than the chart's own repeats its value.
  const repeats = Math.max(1, Math.floor(STEP_MS / stepMs));
  const values = lines.flatMap(({ points }, line) =>
    points.flatMap(([timeMs, value]) =>
      Array.from({ length: repeats }, (_, i) => ({ timeMs: Math.floor(timeMs / stepMs + i) * stepMs, line, value })),
    ),
  );
  return [...groupBy(values, ({ timeMs }) => timeMs)]
    .sort(([a], [b]) => a - b)
    .map(([timeMs, own]) => {
      const means = [...groupBy(own, ({ line }) => line)].map(([line, some]) => [
        `line${line}`,
        meanOf(some, ({ value }) => value),
      ]);
      return { timeMs, ...Object.fromEntries(means) };
    });
}
