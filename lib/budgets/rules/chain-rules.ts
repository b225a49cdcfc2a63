import type { HopFinding, ChainLink, Hop } from '../budgets';
import type { Limit } from '../limits';
import { fitBudget, formatSetting, formatPlan } from '../suggest';

export type Overrun = 'inversion' | 'retries-over-budget';

/** What a link must fit in: the limit further out, or its own limit on all tries if one try is allowed longer. */
function budgetOf({ caller, callee, limit, totalLimit, budget }: ChainLink): ChainLink['budget'] {
  const outlastsOwn = limit && totalLimit && limit.ms > 1.05 * totalLimit.ms;
  const isTighter = outlastsOwn && totalLimit.ms < (budget?.limit.ms ?? Infinity);
  return isTighter ? { caller, callee, limit: totalLimit, spentMs: 0 } : budget;
}

export function overrunOf(link: ChainLink): Overrun | null {
  const budget = budgetOf(link);
  const inner = link.limit ?? link.totalLimit;
  // A default applies to every hop alike, which says nothing of how two of them compare.
  if (!budget || !inner || (inner.source === 'default' && budget.limit.source === 'default')) return null;
  if (inner.ms >= budget.limit.ms) return 'inversion';
  return link.attempts > 1 && link.worstCaseMs! > budget.limit.ms ? 'retries-over-budget' : null;
}

const stated = ({ ms, source }: Limit): string =>
  `${formatSetting(ms)}${source === 'config' || source === 'default' ? ' (by policy)' : ''}`;

/** A link that can still be waiting after its caller's caller has gone. */
export function overrunFinding(link: ChainLink, hop: Hop): HopFinding | null {
  const kind = overrunOf(link);
  if (!kind) return null;
  const { caller, callee, attempts, totalBackoffMs, retryExample } = link;
  const budget = budgetOf(link)!;
  const inner = (link.limit ?? link.totalLimit)!;
  const quitter =
    budget.limit === link.totalLimit ? 'its limit on the whole call is' : `${budget.caller} gives up after`;
  const outer = `${quitter} ${stated(budget.limit)}`;
  const sum = formatPlan({ attempts, timeoutMs: inner.ms, backoffMs: totalBackoffMs });
  const capped = link.totalLimit?.ms === link.worstCaseMs ? `, capped at ${formatSetting(link.worstCaseMs!)}` : '';
  const message =
    kind === 'inversion'
      ? `${caller} waits ${stated(inner)} ${inner.scope === 'connect' ? 'to connect to' : 'for'} ${callee}, but ${outer}.`
      : `${caller}'s tries at ${callee} can take ${sum}${capped}, but ${outer}.`;
  const examples = [
    ...(kind === 'inversion' || !retryExample ? [] : [retryExample]),
    ...inner.examples,
    ...hop.slowest,
  ];
  return { kind, caller, callee, message, suggestion: fitBudget(link, hop, budget), examples };
}
