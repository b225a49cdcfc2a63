import { mergeHistograms, percentile, type Histogram } from '@/lib/rollups/histogram';
import { burnRate, type Slo } from '@/lib/slo/slo';
import { DAY_MS } from '@/lib/time-range';
import type { Rule } from './rule';
import { baselineOf, msOf, thresholdOf, windowOf } from './rule-defaults';

/** What one alert of a rule is about. */
export interface Group {
  service?: string;
  route?: string;
  hop?: { caller?: string; service: string };
  breaker?: string;
}

export const keyOf = ({ service, route, hop, breaker }: Group): string =>
  JSON.stringify([service, route, hop?.caller, hop?.service, breaker]);

/** One group's requests or calls in some time, and how many of them the signal counts. */
export interface Tally {
  total: number;
  count: number;
  histograms: Histogram[];
}

export interface Reading {
  group: Group;
  /** Null when there is nothing to measure, or too little. */
  value: number | null;
  /** Requests or calls in the window. */
  total: number;
  breached: boolean;
}

/** A stretch of time before the moment of evaluation. */
export interface Lookback {
  lengthMs: number;
  agoMs: number;
}

/** The rule's window, and the second one that its value depends on, if any. */
export function lookbacksOf(rule: Rule): [Lookback, Lookback?] {
  const lengthMs = msOf(windowOf(rule));
  const main = { lengthMs, agoMs: 0 };
  if (rule.signal === 'burn_rate')
    return [main, { lengthMs: rule.shortWindow ? msOf(rule.shortWindow) : lengthMs / 12, agoMs: 0 }];
  // Only what was heard from lately can be missed.
  if (rule.signal === 'no_data' && rule.groupBy.length) return [main, { lengthMs: lengthMs + DAY_MS, agoMs: 0 }];
  if (rule.rise === undefined) return [main];
  const agoMs = { before: lengthMs, yesterday: DAY_MS, 'last-week': 7 * DAY_MS }[baselineOf(rule)];
  return [main, { lengthMs, agoMs }];
}

function levelOf({ signal }: Rule, { total, count, histograms }: Tally): number | null {
  if (signal === 'breaker_open') return Math.min(1, count);
  if (!total) return null;
  if (signal === 'p95' || signal === 'p99')
    return percentile(mergeHistograms(histograms), signal === 'p95' ? 0.95 : 0.99);
  return signal === 'timeout_count' ? count : count / total;
}

function valueOf(rule: Rule, main: Tally, second: Tally, slo: Slo | undefined): number | null {
  if (slo) {
    const [long, short] = [main, second].map(({ total, count }) => burnRate(slo, { total, good: total - count }));
    // On a quiet service the short window is often empty, which is no sign of recovery.
    return long == null ? null : Math.min(long, short ?? long);
  }
  const level = levelOf(rule, main);
  if (rule.rise === undefined || level === null) return level;
  // A clean baseline counts as one failure, so that the first few are a finite rise.
  const usual = levelOf(rule, { ...second, count: Math.max(1, second.count) });
  return usual && level > (rule.above ?? 0) ? level / usual : null;
}

export function readingOf(rule: Rule, group: Group, [main, second]: [Tally, Tally], slo?: Slo): Reading {
  const { total } = main;
  if (rule.signal === 'no_data')
    return { group, value: total, total, breached: !total && (!rule.groupBy.length || second.total > 0) };
  const value = total < rule.minRequests && rule.signal !== 'breaker_open' ? null : valueOf(rule, main, second, slo);
  return { group, value, total, breached: value !== null && value > thresholdOf(rule) };
}
