import type { Attributes } from './span';

export interface MetricPoint {
  name: string;
  type: 'gauge' | 'sum' | 'histogram';
  /** Whether the value counts from `startUs` onwards rather than since the last point. False for a gauge. */
  cumulative: boolean;
  startUs: number;
  timeUs: number;
  /** For any kind of histogram or summary, its count. */
  value: number;
  /** For any kind of histogram or summary, the sum of what it measured. */
  sum?: number;
  unit?: string;
  attributes: Attributes;
  resource: Attributes;
}

/** A counter that has lost its type on the way arrives as a gauge, and still only grows. */
export const mayBeCumulative = ({ cumulative, type }: MetricPoint): boolean => cumulative || type === 'gauge';
