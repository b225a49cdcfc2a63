import type { TimeRange } from '@/lib/time-range';
import type { Group } from './reading';
import type { Rule } from './rule';

/** What a rule would have done over a past range. */
export interface Preview {
  rule: Rule;
  threshold: number;
  range: TimeRange;
  stepMs: number;
  /** The highest value of any group in each step. */
  points: { timeMs: number; value: number }[];
  fired: number;
  /** The latest of them. */
  episodes: { group: Group; startsMs: number; endsMs: number | null }[];
}
