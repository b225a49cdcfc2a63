import { countOf, formatDuration, formatShare } from '../format';
import type { Breaker } from './breaker';
import type { FallbackHop } from './fallback-hop';
import type { RetryHop } from './retry-hop';

const titleOf = ({ service, name, target }: Breaker): string =>
  target ? `${service}’s breaker for ${target}` : `${service}’s ${name ? `${name} ` : ''}breaker`;

function breakerSentence(breaker: Breaker): string {
  const { state, openMs, trips, rejected, instances } = breaker;
  const turnedAway = rejected ? ` and turned away ${countOf(rejected, 'call')}` : '';
  if (state === 'open' || state === 'half-open') {
    const affected = instances.filter((instance) => instance.state === state).length;
    const where = instances.length > 1 ? ` on ${affected} of ${instances.length} instances` : '';
    return `${titleOf(breaker)} is ${state}${where}${turnedAway.replace('and', 'and has')}.`;
  }
  if (!openMs && !trips) return `${titleOf(breaker)} turned away ${countOf(rejected, 'call')}.`;
  const now = state === 'closed' ? 'It has closed again.' : 'It has since gone silent.';
  const history = breaker.flapping
    ? `flapped: it opened ${countOf(trips, 'time')}`
    : `was open for ${formatDuration(openMs)}`;
  return `${titleOf(breaker)} ${history}${turnedAway}. ${now}`;
}

function fallbackSentence({ service, target, policy, count, share, chronic }: FallbackHop): string {
  const replaced = target || policy ? ` for ${target || policy}` : '';
  if (!chronic) return `${service} used a fallback${replaced} ${countOf(count, 'time')}.`;
  return `${service} relies on its fallback${replaced} all the time${share === null ? '' : `, in ${formatShare(share)} of requests`}.`;
}

function retrySentence({ caller, callee, retries, hedges, amplification, rescuedShare }: RetryHop): string {
  if (amplification) return `Nested retries turn one call into ${amplification.calls} at ${callee}.`;
  const rescued = rescuedShare === null ? '' : `, which rescued ${formatShare(rescuedShare)} of those calls`;
  const repeats = retries ? countOf(retries, 'retry', 'retries') : countOf(hedges, 'hedged call');
  return `${caller} made ${repeats}${callee ? ` to ${callee}` : ''}${rescued}.`;
}

/** What the resilience layer did, a sentence for each part of it, the most pressing first. Lists come ranked. */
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
  const told = sentences.filter((sentence) => sentence !== undefined);
  return told.length ? told : ['No open breaker, retry or fallback was seen in this range.'];
}
