import { countOf, formatDuration, formatShare } from '@/lib/format';
import type { Episode } from './episode';
import type { Group } from './reading';
import type { Rule } from './rule';
import { baselineOf, msOf, thresholdOf, windowOf } from './rule-defaults';
import { SIGNALS } from './signals';

const BASELINE_WORDS = {
  before: 'the period before',
  yesterday: 'the same time yesterday',
  'last-week': 'the same time last week',
};

const times = (value: number) => `${Number(value.toPrecision(3))}×`;

export function formatValue(rule: Rule, value: number): string {
  const { unit } = SIGNALS[rule.signal];
  if (rule.rise !== undefined || unit === 'times') return times(value);
  if (unit === 'ms') return formatDuration(value);
  return unit === 'share' ? formatShare(value) : Math.round(value).toLocaleString('en-US');
}

export const hopInWords = ({ caller, service }: NonNullable<Group['hop']>): string =>
  caller ? `${caller} → ${service}` : service;

/** `gateway /checkout, through order → supplier`. */
export function scopeInWords({ service, route, hop }: Group): string {
  const served = [service, route].filter(Boolean).join(' ');
  if (!hop) return served || 'the entry services';
  return served ? `${served}, through ${hopInWords(hop)}` : hopInWords(hop);
}

/** What a rule watches for, as one line. */
export function ruleInWords(rule: Rule): string {
  const { signal, groupBy } = rule;
  const window = windowOf(rule);
  const lasting = msOf(rule.for) ? `, for ${rule.for}` : '';
  const each = groupBy.length ? `, by ${groupBy.join(' and ')}` : '';
  if (signal === 'no_data') return `No requests to ${scopeInWords(rule)} in ${window}${lasting}${each}`;
  if (signal === 'breaker_open')
    return `A breaker${rule.service ? ` of ${rule.service}` : ''}${rule.hop ? ` for ${rule.hop.service}` : ''} is open${lasting}`;
  const limit = `${formatValue(rule, thresholdOf(rule))}${rule.rise ? ` ${BASELINE_WORDS[baselineOf(rule)]}` : ''}`;
  return `${SIGNALS[signal].label} of ${rule.slo ?? scopeInWords(rule)} above ${limit} over ${window}${lasting}${each}`;
}

export function troubleInWords({ rule, group, value, total }: Episode): string {
  const [scope, window] = [scopeInWords(group), windowOf(rule)];
  const [shown, limit] = [formatValue(rule, value), formatValue(rule, thresholdOf(rule))];
  if (rule.signal === 'no_data') return `No requests to ${scope} have been reported for ${window}.`;
  if (rule.signal === 'breaker_open') return `${group.service}'s breaker ${group.breaker} has opened.`;
  if (rule.signal === 'burn_rate')
    return `${rule.slo} is burning its error budget at ${shown} over ${window} (limit ${limit}).`;
  const { label, ofCalls } = SIGNALS[rule.signal];
  const against = rule.rise ? ` that of ${BASELINE_WORDS[baselineOf(rule)]}` : '';
  const basis = countOf(total, ofCalls && group.hop ? 'call' : 'request');
  return `${label} of ${scope}: ${shown}${against} over ${window} (limit ${limit}, ${basis}).`;
}

/** What is wrong and which hop is behind it. */
export function firingSummary(episode: Episode): string {
  const { culprit, rule } = episode;
  if (!culprit) return troubleInWords(episode);
  if (rule.signal === 'breaker_open') return `${troubleInWords(episode)} It guards ${culprit.service}.`;
  const part = culprit.share >= 1 ? 'all' : formatShare(culprit.share);
  return `${troubleInWords(episode)} At fault in ${part} of those examined: ${hopInWords(culprit)}.`;
}

export function resolvedSummary({ rule, group, startsMs, endsMs, endValue, withdrawn, culprit }: Episode): string {
  const lasted = `after ${formatDuration(endsMs! - startsMs)}`;
  if (withdrawn) return `The rule was changed or deleted ${lasted}; whether the problem has ended is not known.`;
  if (rule.signal === 'no_data')
    return `${scopeInWords(group)}: ${endValue ? 'requests are reported again' : 'no longer expected'} ${lasted}.`;
  if (rule.signal === 'breaker_open')
    return `${group.service}'s breaker ${group.breaker} is no longer reported open, ${lasted}.`;
  const now = endValue == null ? 'has nothing left to measure' : `is back to ${formatValue(rule, endValue)}`;
  const blame = culprit ? ` The hop at fault was ${hopInWords(culprit)}.` : '';
  return `${SIGNALS[rule.signal].label} of ${rule.slo ?? scopeInWords(group)} ${now}, ${lasted}.${blame}`;
}
