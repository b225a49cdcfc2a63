import type { Baseline } from '@/lib/compare/baselines';
import { parseDuration } from '@/lib/time-expression';
import type { Rule } from './rule';

export const windowOf = (rule: Rule): string => rule.window ?? (rule.signal === 'burn_rate' ? '1h' : '5m');

export const baselineOf = (rule: Rule): Baseline => rule.baseline ?? 'before';

export const msOf = (duration: string): number => parseDuration(duration) ?? 0;

/** At 14.4, an hour spends 2% of a 30-day budget. */
export const thresholdOf = ({ rise, above, signal }: Rule): number =>
  rise ?? above ?? (signal === 'burn_rate' ? 14.4 : 0);
