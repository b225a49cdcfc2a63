import { narrowBudgets } from '@/lib/budgets/assess';
import { planSummary } from '@/lib/budgets/headline';
import type { PlanEntry } from '@/lib/budgets/plan/plan';
import { pageLink, withRange } from '@/lib/links';
import { defineTool, rangeOf, scopeInput } from '../tool';

function inBrief({ caller, callee, timeoutMs, attempts, backoffMs, changed, current, action, reasons }: PlanEntry) {
  return { caller, callee, timeoutMs, attempts, backoffMs, changed, ...(changed && { current, action, reasons }) };
}

export const timeoutPlanTool = defineTool({
  name: 'timeout_plan',
  title: 'Timeout plan',
  description:
    'One timeout, number of tries and pause for each hop, such that every limit fits within those around it. The hops that need a change come first. It changes nothing.',
  input: scopeInput,
  async answer({ service, route, ...times }, { actions, settings: { publicUrl } }) {
    const range = rangeOf(times);
    const budgets = narrowBudgets(await actions.budgets(range), { service, route });
    return {
      summary: planSummary(budgets),
      plan: budgets.plan.map(inBrief),
      conflicts: budgets.conflicts.map(({ caller, callee, message, choices }) => ({
        caller,
        callee,
        message,
        choices,
      })),
      url: publicUrl + pageLink('/budgets', withRange({ service, route }, range)),
    };
  },
});
