import { groupBy, maxBy } from '@/lib/collections';
import { metricRank } from './metric-names';
import { RUNTIME_SIGNALS, type RuntimeSample, type RuntimeSignal } from './sample';

/** A value for the time since the export before it. For a total, the value is its increase in that time. */
export interface Reading {
  fromUs: number;
  toUs: number;
  value: number;
}

/** The points of one export carry times that are a little apart. */
export const ONE_EXPORT_US = 250_000;
/** Less than the time between two exports, even when a process that stood still sends two in a row. */
const SAME_MOMENT_US = 50_000;
/** A process's first export comes about a minute after it starts. */
const FIRST_EXPORT_US = 120e6;

export const secondsOf = ({ fromUs, toUs }: Reading): number => (toUs - fromUs) / 1e6;

/** When the process itself sent metrics, oldest first. */
export function exportTimesOf(samples: RuntimeSample[]): number[] {
  const times = [...new Set(samples.filter(({ service }) => service).map(({ timeUs }) => timeUs))].sort(
    (a, b) => a - b,
  );
  return times.filter((timeUs, i) => i === 0 || timeUs - times[i - 1]! > ONE_EXPORT_US);
}

/** Since when a cumulative series' first point has been counting, if it is known to have been zero lately. */
function zeroAtUs({ service, startUs, timeUs }: RuntimeSample, exportTimesUs: number[]): number | null {
  // A JVM reports a collector only once it has run, and the process was exporting without it until then.
  const earlier = service ? exportTimesUs.filter((exportUs) => exportUs < timeUs - ONE_EXPORT_US) : [];
  if (earlier.length >= 2) return Math.max(earlier.at(-1)!, Math.min(startUs, timeUs - ONE_EXPORT_US));
  return startUs > 0 && startUs < timeUs && timeUs - startUs <= FIRST_EXPORT_US ? startUs : null;
}

function readingsOfSeries(series: RuntimeSample[], exportTimesUs: number[]): Reading[] {
  const sorted = series.toSorted((a, b) => a.timeUs - b.timeUs || a.startUs - b.startUs);
  const points = sorted.filter(({ timeUs }, i) => timeUs !== sorted[i - 1]?.timeUs);
  return points.flatMap((point, i): Reading | [] => {
    const { timeUs: toUs, startUs, value } = point;
    const previous = points[i - 1];
    if (RUNTIME_SIGNALS[point.signal] === 'level') return { fromUs: previous?.timeUs ?? toUs, toUs, value };
    if (point.cumulative && previous) {
      const hasRestarted = startUs > previous.timeUs && startUs < toUs;
      if (hasRestarted) return { fromUs: startUs, toUs, value };
      return { fromUs: previous.timeUs, toUs, value: value < previous.value ? value : value - previous.value };
    }
    const deltaFromUs = startUs > 0 && startUs < toUs ? startUs : previous?.timeUs;
    const fromUs = point.cumulative ? zeroAtUs(point, exportTimesUs) : deltaFromUs;
    return fromUs ? { fromUs, toUs, value } : [];
  });
}

/** Adds up what several series reported in one export, such as user and system CPU time. */
export function sumByExport(readings: Reading[]): Reading[] {
  const sums: Reading[] = [];
  for (const reading of readings.toSorted((a, b) => a.toUs - b.toUs)) {
    const last = sums.at(-1);
    if (last && reading.toUs - last.toUs <= SAME_MOMENT_US) last.value += reading.value;
    else sums.push({ ...reading });
  }
  return sums;
}

/** One signal of one instance, for each of its pools, collectors or containers. Oldest first. */
export function readingsByPart(
  samples: RuntimeSample[],
  signal: RuntimeSignal,
  exportTimesUs: number[],
): Map<string, Reading[]> {
  const byPart = groupBy(
    samples.filter((sample) => sample.signal === signal),
    ({ part }) => part,
  );
  const readingsOf = (ofPart: RuntimeSample[]): Reading[] => {
    const [, preferred] = maxBy(
      groupBy(ofPart, ({ metric }) => metric),
      ([metric]) => -metricRank(metric),
    )!;
    const series = [...groupBy(preferred, ({ seriesId }) => seriesId).values()];
    return sumByExport(series.flatMap((points) => readingsOfSeries(points, exportTimesUs)));
  };
  return new Map([...byPart].map(([part, ofPart]) => [part, readingsOf(ofPart)]));
}

export const readingsOverlapping = (
  readings: readonly Reading[],
  { fromUs, toUs }: Omit<Reading, 'value'>,
): Reading[] => readings.filter((reading) => reading.toUs > fromUs && reading.fromUs < toUs);
