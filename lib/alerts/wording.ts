import { countOf, formatCount, formatDuration, formatShare } from '@/lib/format';
import { reasonInWords } from '@/lib/reasons/reason';
import type { AlertCulprit, AlertEpisode } from './episode';
import { hopInWords, scopeInWords, type AlertGroup } from './group';
import type { Rule } from './rule';
import { msOf } from './rule-defaults';
import { countsCallsOfHop, SIGNALS, thresholdOf, windowOf } from './signals';
import type { RuleWords } from './signals/definition';

export function formatValue(rule: Rule, value: number): string {
  const { unit } = SIGNALS[rule.signal];
  if (rule.rise !== undefined || unit === 'times') return `${Number(value.toPrecision(3))}×`;
  if (unit === 'ms') return formatDuration(value);
  return unit === 'share' ? formatShare(value) : formatCount(value);
}

const wordsFor = (rule: Rule, group: AlertGroup): RuleWords => ({
  rule,
  scope: scopeInWords(group),
  window: windowOf(rule),
  threshold: formatValue(rule, thresholdOf(rule)),
});

/** What a rule watches for, as one line. */
export function ruleInWords(rule: Rule): string {
  const lasting = msOf(rule.for) ? `, for at least ${rule.for}` : '';
  const grouping = rule.groupBy.length ? `, for each ${rule.groupBy.join(' and ')}` : '';
  return SIGNALS[rule.signal].describeRule(wordsFor(rule, rule)) + lasting + grouping;
}

export function problemInWords({ rule, group, value, total }: AlertEpisode): string {
  return SIGNALS[rule.signal].describeProblem({
    ...wordsFor(rule, group),
    group,
    value: formatValue(rule, value),
    sampleSize: countOf(total, group.hop && countsCallsOfHop(rule.signal) ? 'call' : 'request'),
  });
}

function culpritInWords(culprit: AlertCulprit, hurtOtherCallers = false): string {
  const share = culprit.share >= 1 ? 'all' : formatShare(culprit.share);
  const atFault = `is at fault in ${share} of the requests examined`;
  return hurtOtherCallers
    ? `${culprit.service} ${atFault}, most often on the hop ${hopInWords(culprit)}.`
    : `The hop ${hopInWords(culprit)} ${atFault}.`;
}

/** What is wrong, and which hop is at fault. */
export function firingSummary(episode: AlertEpisode): string {
  const { culprit, hurtOtherCallers, rule } = episode;
  if (!culprit) return problemInWords(episode);
  const atFault = SIGNALS[rule.signal].describeCulprit?.(culprit.service) ?? culpritInWords(culprit, hurtOtherCallers);
  return `${problemInWords(episode)} ${atFault} ${reasonInWords(episode.reason)}`.trimEnd();
}

export function resolvedSummary({
  rule,
  group,
  startsMs,
  endsMs,
  endValue,
  withdrawn,
  culprit,
  reason,
}: AlertEpisode): string {
  const duration = formatDuration(endsMs! - startsMs);
  if (withdrawn)
    return `The rule was changed or deleted after the alert had fired for ${duration}. Whether the problem has ended is not known.`;
  return SIGNALS[rule.signal].describeRecovery({
    ...wordsFor(rule, group),
    group,
    duration,
    endValue: endValue == null ? null : { number: endValue, text: formatValue(rule, endValue) },
    culprit: culprit ? `The hop at fault was ${hopInWords(culprit)}. ${reasonInWords(reason)}`.trimEnd() : '',
  });
}
