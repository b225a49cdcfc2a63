import { bucketMs, timed, type Histogram } from '../rollups/histogram';

export interface Heatmap {
  /** Fastest first. A row holds the durations above `minMs`, up to `maxMs`. */
  rows: { minMs: number; maxMs: number }[];
  /** One count for each row. */
  columns: { timeMs: number; counts: number[] }[];
  most: number;
}

const MOST_ROWS = 24;
const FEWEST_ROWS = 6;
/** Each divides the histogram's 200, so that no bucket straddles two rows. */
const ROWS_PER_DECADE = [20, 10, 5, 4, 2, 1];
/** All that is faster shares the lowest row. */
const FLOOR_MS = 0.1;

const durationsIn = (histogram: Histogram) =>
  timed(histogram).map(({ bucket, weight }) => ({ ms: bucketMs(bucket), weight }));

/** Time across, and duration up a logarithmic scale that fits the data. Null if nothing was timed. */
export function buildHeatmap(steps: readonly { timeMs: number; histogram: Histogram }[]): Heatmap | null {
  const cells = steps.map(({ histogram }) => durationsIn(histogram));
  const ends = cells.flatMap((column) => (column.length ? [column[0]!.ms, column.at(-1)!.ms] : []));
  if (!ends.length) return null;
  const [fastest, slowest] = [Math.min(...ends), Math.max(...ends)];
  const bandOf = (ms: number, perDecade: number) => Math.ceil(perDecade * Math.log10(Math.max(FLOOR_MS, ms)));
  const perDecade = ROWS_PER_DECADE.find((count) => bandOf(slowest, count) - bandOf(fastest, count) < MOST_ROWS) ?? 1;
  const highest = bandOf(slowest, perDecade);
  const lowest = Math.max(bandOf(0, perDecade), Math.min(bandOf(fastest, perDecade), highest - FEWEST_ROWS + 1));

  const edge = (band: number) => Number((10 ** (band / perDecade)).toPrecision(6));
  const rows = Array.from({ length: highest - lowest + 1 }, (_, i) => ({
    minMs: edge(lowest + i) === FLOOR_MS ? 0 : edge(lowest + i - 1),
    maxMs: edge(lowest + i),
  }));
  const columns = steps.map(({ timeMs }, i) => {
    const counts = rows.map(() => 0);
    for (const { ms, weight } of cells[i]!) counts[bandOf(ms, perDecade) - lowest]! += weight;
    return { timeMs, counts: counts.map(Math.round) };
  });
  return { rows, columns, most: Math.max(...columns.map(({ counts }) => Math.max(...counts))) };
}

/** For each row, the source that has most of its durations. */
export function mainSources<Source extends { histogram: Histogram }>(
  { rows }: Heatmap,
  sources: readonly Source[],
): Source[] {
  const durations = sources.map(({ histogram }) => durationsIn(histogram));
  return rows.flatMap(({ minMs, maxMs }) => {
    const totals = durations.map((own) =>
      own.reduce((sum, { ms, weight }) => (ms >= minMs && ms <= maxMs ? sum + weight : sum), 0),
    );
    return sources[totals.indexOf(Math.max(...totals))] ?? [];
  });
}

const MOST_TICKS = 6;

/** Round durations up the scale, each with its height from 0 to 1. */
export function durationTicks(rows: Heatmap['rows']): { ms: number; level: number }[] {
  const { minMs, maxMs: topMs } = rows.at(-1)!;
  if (!minMs) return [{ ms: topMs, level: 1 }];
  const levelOf = (ms: number) => 1 - Math.log(topMs / ms) / Math.log(topMs / minMs) / rows.length;
  const within = (digits: number[]) =>
    Array.from({ length: 10 }, (_, power) => digits.map((digit) => (digit * 10 ** power) / 10))
      .flat()
      .map((ms) => ({ ms, level: levelOf(ms) }))
      .filter(({ level }) => level >= 0 && level <= 1);
  return (
    [
      [1, 1.5, 2, 3, 5, 7],
      [1, 2, 5],
      [1, 3],
    ]
      .map(within)
      .find((ticks) => ticks.length <= MOST_TICKS) ?? within([1])
  );
}
