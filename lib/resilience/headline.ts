import { countOf, formatDuration, formatShare } from '../format';
import type { Breaker } from './breaker';
import type { FallbackHop } from './fallback-hop';
import type { RetryHop } from './retry-hop';

const breakerInWords = ({ service, name, target }: Breaker): string =>
  target ? `${service}’s breaker for ${target}` : `${service}’s ${name ? `${name} ` : ''}breaker`;

function breakerSentence(breaker: Breaker): string {
  const { state, openMs, trips, rejected, instances } = breaker;
  const rejectedCalls = rejected ? ` and rejected ${countOf(rejected, 'call')}` : '';
  if (state === 'open' || state === 'half-open') {
    const affected = instances.filter((instance) => instance.state === state).length;
    const where = instances.length > 1 ? ` on ${affected} of ${instances.length} instances` : '';
    return `${breakerInWords(breaker)} is ${state}${where}${rejectedCalls.replace('and', 'and has')}.`;
  }
  if (!openMs && !trips) return `${breakerInWords(breaker)} rejected ${countOf(rejected, 'call')}.`;
  const now =
    state === 'closed' ? 'It has closed again.' : 'It has sent no reports since then, so its state is unknown.';
  const history = breaker.flapping
    ? `kept opening and closing: it opened ${countOf(trips, 'time')}`
    : `was open for ${formatDuration(openMs)}`;
  return `${breakerInWords(breaker)} ${history}${rejectedCalls}. ${now}`;
}

function fallbackSentence({ service, target, policy, count, share, chronic }: FallbackHop): string {
  const replaced = target || policy ? ` for ${target || policy}` : '';
  if (!chronic) return `${service} used a fallback${replaced} ${countOf(count, 'time')}.`;
  return `${service} relies on its fallback${replaced} all the time${share === null ? '' : `, in ${formatShare(share)} of requests`}.`;
}

function retrySentence({ caller, callee, retries, hedges, amplification, rescuedShare }: RetryHop): string {
  if (amplification) return `Several layers retry, so one call becomes ${amplification.calls} calls to ${callee}.`;
  const rescued = rescuedShare === null ? '' : `, and ${formatShare(rescuedShare)} of the retried calls then succeeded`;
  const repeats = retries ? countOf(retries, 'retry', 'retries') : countOf(hedges, 'hedged call');
  return `${caller} made ${repeats}${callee ? ` to ${callee}` : ''}${rescued}.`;
}

/** One sentence each for breakers, fallbacks and retries, the most urgent first. The lists must be sorted worst first. */
export function resilienceSentences(breakers: Breaker[], retries: RetryHop[], fallbacks: FallbackHop[]): string[] {
  const breaker = breakers.find(
    ({ openMs, trips, rejected, state }) => openMs || trips || rejected || state === 'half-open',
  );
  const fallback = fallbacks.find(({ chronic }) => chronic) ?? fallbacks[0];
  const retry = retries.find(({ amplification }) => amplification) ?? retries[0];
  const alsoOpen = breakers.filter((other) => other !== breaker && other.state === 'open').length;
  const sentences = [
    breaker && breakerSentence(breaker),
    alsoOpen ? `${countOf(alsoOpen, 'other breaker is', 'other breakers are')} open.` : undefined,
    fallback && fallbackSentence(fallback),
    retry && retrySentence(retry),
  ];
  const present = sentences.filter((sentence) => sentence !== undefined);
  return present.length ? present : ['No open breaker, retry or fallback was seen in this range.'];
}
