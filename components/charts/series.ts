import type { Tone } from '../ui/tone';

export interface Series {
  /** The field of each point to draw. */
  key: string;
  label: string;
  tone: Tone;
  /** Bars stack. The default is a line. */
  kind?: 'dashed' | 'area' | 'bar';
}

export function valueOf(point: object | undefined, key: string): number | null {
  const value: unknown = (point as Record<string, unknown> | undefined)?.[key];
  return typeof value === 'number' && Number.isFinite(value) ? value : null;
}

/** The figures that several pages chart, so that each looks the same everywhere. */
export const SERIES = {
  timeouts: { key: 'timeouts', label: 'Timeouts', tone: 'timeout', kind: 'bar' },
  errors: { key: 'errors', label: 'Errors', tone: 'error', kind: 'bar' },
  degraded: { key: 'degraded', label: 'Degraded', tone: 'degraded', kind: 'bar' },
  p99: { key: 'p99Ms', label: 'p99', tone: 'accent' },
  p95: { key: 'p95Ms', label: 'p95', tone: 'accent', kind: 'dashed' },
  p50: { key: 'p50Ms', label: 'p50', tone: 'neutral', kind: 'area' },
} satisfies Record<string, Series>;

export const TROUBLES = [SERIES.timeouts, SERIES.errors, SERIES.degraded];
export const PERCENTILES = [SERIES.p99, SERIES.p95, SERIES.p50];
