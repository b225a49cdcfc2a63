import { mergeHistograms, percentile } from '@/lib/rollups/histogram';
import { DAY_MS } from '@/lib/time-range';
import { baselineOf } from '../rule-defaults';
import type { RuleSettings } from '../rule-settings';
import type { WindowCounts } from '../series';
import {
  againstThreshold,
  recoveryInWords,
  type MeasurementInput,
  type RequestsToExamine,
  type SignalDefinition,
} from './definition';

/** A figure of the requests in a window, which a rule compares with a threshold or with an earlier period. */
interface TrafficSignal extends Pick<SignalDefinition, 'label' | 'unit' | 'advice' | 'source'> {
  /** Is given a window that has at least one request. */
  valueOf(counts: WindowCounts): number | null;
  examine: RequestsToExamine;
  /** It cannot pass 100%, so a threshold of 1 or more is a percentage written by mistake. */
  isAtMostOne?: boolean;
}

const BASELINE_WORDS = {
  before: 'the period before',
  yesterday: 'the same time yesterday',
  'last-week': 'the same time last week',
};

const baselineInWords = (rule: RuleSettings) => (rule.rise ? ` that of ${BASELINE_WORDS[baselineOf(rule)]}` : '');

function valueOrRise({ valueOf }: TrafficSignal, { rule, main, second }: MeasurementInput): number | null {
  const value = main.total && main.total >= rule.minRequests ? valueOf(main) : null;
  if (rule.rise === undefined || value === null) return value;
  // A baseline with no failures counts as one, so that the first few failures are a finite rise.
  const usual = second.total ? valueOf({ ...second, count: Math.max(1, second.count) }) : null;
  return usual && value > (rule.above ?? 0) ? value / usual : null;
}

function defineTrafficSignal(signal: TrafficSignal): SignalDefinition {
  const { label, unit, advice, source, examine, isAtMostOne } = signal;
  return {
    label,
    unit,
    advice,
    source,
    settings: ['service', 'route', 'hop', 'groupBy', 'above', 'rise'],
    settingsHint: 'Only burn_rate takes this setting',
    problems({ above, rise }, name) {
      if (above === undefined && rise === undefined) return [['above', `${name} needs a threshold: set above or rise`]];
      return isAtMostOne && (above ?? 0) >= 1 ? [['above', 'Expected a share below 1: 0.05 is 5%']] : [];
    },
    secondWindow(rule, lengthMs) {
      if (rule.rise === undefined) return undefined;
      return { lengthMs, agoMs: { before: lengthMs, yesterday: DAY_MS, 'last-week': 7 * DAY_MS }[baselineOf(rule)] };
    },
    measure: (input) => againstThreshold(valueOrRise(signal, input), input.threshold),
    requestsToExamine: () => examine,
    describeRule: ({ rule, scope, threshold, window }) =>
      `${label} of ${scope} above ${threshold}${baselineInWords(rule)} over ${window}`,
    describeProblem: ({ rule, scope, value, window, threshold, sampleSize }) =>
      `${label} of ${scope} is ${value}${baselineInWords(rule)} over the last ${window} (threshold ${threshold}, ${sampleSize}).`,
    describeRecovery: (words) => recoveryInWords(`${label} of ${words.scope}`, words),
  };
}

const perRequest = ({ count, total }: WindowCounts) => count / total;
const TIMEOUT_ADVICE = 'Open an example trace. It shows which timer fired, and where the time went.';

export const timeoutRate = defineTrafficSignal({
  label: 'Timeout rate',
  unit: 'share',
  advice: TIMEOUT_ADVICE,
  source: { kind: 'outcomes', outcome: 'timeout' },
  valueOf: perRequest,
  isAtMostOne: true,
  examine: ['timeout'],
});

export const timeoutCount = defineTrafficSignal({
  label: 'Timeout count',
  unit: 'count',
  advice: TIMEOUT_ADVICE,
  source: { kind: 'outcomes', outcome: 'timeout' },
  valueOf: ({ count }) => count,
  examine: ['timeout'],
});

export const errorRate = defineTrafficSignal({
  label: 'Error rate',
  unit: 'share',
  advice: 'Open an example trace, and read the error of the call that failed first.',
  source: { kind: 'outcomes', outcome: 'error' },
  valueOf: perRequest,
  isAtMostOne: true,
  examine: ['error'],
});

export const latencyPercentile = (percent: number): SignalDefinition =>
  defineTrafficSignal({
    label: `p${percent} latency`,
    unit: 'ms',
    advice: 'Open the page What changed to see which hop became slower than it was before.',
    source: { kind: 'durations' },
    valueOf: ({ histograms }) => percentile(mergeHistograms(histograms), percent / 100),
    examine: 'slow',
  });

export const retryRate = defineTrafficSignal({
  label: 'Retry rate',
  unit: 'share',
  advice: 'Find out why the first attempts fail. Retries add load to a service that is already in trouble.',
  source: { kind: 'recoveries', recovery: 'retries' },
  valueOf: perRequest,
  examine: ['degraded', 'timeout', 'error'],
});

export const fallbackRate = defineTrafficSignal({
  label: 'Fallback rate',
  unit: 'share',
  advice: 'Users are getting fallback answers. Check the service that the fallback stands in for.',
  source: { kind: 'recoveries', recovery: 'fallbacks' },
  valueOf: perRequest,
  isAtMostOne: true,
  examine: ['degraded', 'timeout', 'error'],
});
