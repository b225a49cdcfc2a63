import type { BudgetFinding } from '@/lib/budgets/budgets';
import { FINDING_RULES } from '@/lib/budgets/findings/rules';
import { sameHop, type HopName } from '@/lib/budgets/hop-name';
import { pageLink, traceLink, type Scope } from '@/lib/links';
import type { Task } from './document';
import type { Report } from './report';

/** One task for each hop that the plan changes, so that no two tasks give one setting different values. */
export function tasksOf({ todo, plan, conflicts }: Pick<Report, 'todo' | 'plan' | 'conflicts'>, scope: Scope): Task[] {
  const linksOf = ({ caller }: HopName, finding?: BudgetFinding): Task['links'] => [
    {
      text: finding ? FINDING_RULES[finding.kind].title : 'Timeout plan',
      path: pageLink('/budgets', scope, { service: caller }),
    },
    ...(finding?.examples ?? [])
      .slice(0, 1)
      .map(({ traceId, spanId }) => ({ text: 'Example trace', path: traceLink(traceId, spanId) })),
  ];
  const changes = plan.map((entry) => {
    const finding = todo.find((each) => sameHop(each, entry));
    const raise = conflicts.find((conflict) => conflict.raised && sameHop(conflict, entry));
    const reasons = raise ? [raise.message, raise.choices[1]] : [finding?.message, ...entry.reasons];
    return {
      action: entry.action,
      reason: reasons.filter(Boolean).join(' '),
      sum: entry.sum,
      links: linksOf(entry, finding),
    };
  });
  const decisions = conflicts
    .filter(({ raised }) => !raised)
    .map((conflict) => ({
      action: conflict.choices.join(' '),
      reason: conflict.message,
      sum: 'the plan keeps what a policy declares',
      links: linksOf(conflict),
    }));
  const answered = [...changes, ...decisions].map(({ action }) => action);
  const others = todo
    .filter(({ suggestion }) => !answered.some((action) => suggestion.action.includes(action)))
    .map((finding) => ({
      action: finding.suggestion.action,
      reason: finding.message,
      sum: finding.suggestion.sum,
      links: linksOf(finding, finding),
    }));
  return [...changes, ...decisions, ...others];
}
