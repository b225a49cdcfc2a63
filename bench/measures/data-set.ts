import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { HOUR_MS, type TimeRange } from '@/lib/time-range';
import type { Run } from '../harness/run';

/** A week of spans, stored once by each side. */
export interface DataSet {
  size: number;
  label: string;
  hopwatchDir: string;
  baselineDir: string;
  /** Holds the `Contents`, once both sides are loaded. */
  contentsFile: string;
}

export interface Contents {
  week: TimeRange;
  /** Spread over the week. */
  samples: { traceId: string; user: string }[];
}

export const labelOf = (size: number): string => (size >= 1e6 ? `${size / 1e6}M` : `${size / 1000}k`);

export function dataSets({ folder, sizes }: Run): DataSet[] {
  return sizes.map((size) => ({
    size,
    label: labelOf(size),
    hopwatchDir: join(folder, `hopwatch-${size}`),
    baselineDir: join(folder, `baseline-${size}`),
    contentsFile: join(folder, `contents-${size}.json`),
  }));
}

export const contentsOf = (set: DataSet): Contents => JSON.parse(readFileSync(set.contentsFile, 'utf8')) as Contents;

export const lastHours = (hours: number, toMs: number): TimeRange => ({ fromMs: toMs - hours * HOUR_MS, toMs });
