import type { Problem, Suggestion } from '../budgets';
import { routeKey, sameHop, type HopName } from '../hop-name';
import type { Conflict, PlanEntry, PlannedLimit, TimeoutPlan } from '../plan/plan';

export const entryFor = (hop: HopName, { plan }: TimeoutPlan): PlanEntry | undefined =>
  plan.find((entry) => sameHop(entry, hop));

function onRoutesOf({ routes }: Problem): (other: Pick<Conflict, 'routes'>) => boolean {
  const keys = new Set(routes.map(routeKey));
  return (other) => other.routes.some((route) => keys.has(routeKey(route)));
}

/** The part of a hop's plan that concerns the problem's routes. */
function limitFor(problem: Problem, entry: PlanEntry): PlannedLimit {
  const limits = entry.perRoute.filter(onRoutesOf(problem));
  return limits.find(({ changed }) => changed) ?? limits[0] ?? entry;
}

/** The plan's instruction for a hop. `value` picks the number that the problem is about. */
function plannedChange(
  problem: Problem,
  entry: PlanEntry,
  value = (limit: PlannedLimit): number | null => limit.timeoutMs,
): Suggestion {
  const limit = limitFor(problem, entry);
  return { action: entry.action, ms: value(limit), sum: limit.sum };
}

/** For a problem with a timeout. The plan may solve it on this hop, on a hop further out, or not at all. */
export function adviseOnTimeout(problem: Problem, plan: TimeoutPlan): Suggestion {
  const entry = entryFor(problem, plan);
  const own = entry && limitFor(problem, entry).changed ? plannedChange(problem, entry) : undefined;
  const onRoutes = plan.conflicts.filter(onRoutesOf(problem));
  const conflict =
    plan.conflicts.find((each) => sameHop(each, problem) && !each.raised) ??
    onRoutes.find(({ slowHop }) => sameHop(slowHop, problem)) ??
    (own ? undefined : onRoutes[0]);
  if (conflict?.raised) {
    const raise = plannedChange(problem, entryFor(conflict, plan)!);
    const action = [own?.action, raise.action, conflict.choices[1]].filter(Boolean).join(' ');
    return { action, ms: (own ?? raise).ms, sum: entry ? limitFor(problem, entry).sum : raise.sum };
  }
  if (own) return own;
  if (conflict) return { action: conflict.choices.join(' '), ms: null, sum: conflict.message };

  const outer = problem.outer && entryFor(problem.outer, plan);
  if (outer?.changed) return plannedChange(problem, outer);
  return {
    action: `No fixed timeout solves this. Make ${problem.caller} pass its remaining time on to ${problem.callee} as a deadline.`,
    ms: null,
    sum: 'the same setting applies both further out and here',
  };
}

/** For a problem with retries. If the plan ends the retries, there is no pause to name. */
export function adviseOnRetries(problem: Problem, plan: TimeoutPlan, names: 'backoff' | 'attempts'): Suggestion {
  const entry = entryFor(problem, plan);
  if (!entry) return adviseOnTimeout(problem, plan);
  return plannedChange(problem, entry, ({ backoffMs }) => (names === 'backoff' && backoffMs) || null);
}

/** For a difference that the plan keeps, because each side fits its own budget. */
export function declareInPolicies(problem: Problem, plan: TimeoutPlan): Suggestion {
  const entry = entryFor(problem, plan);
  const declare = "Copy the plan into the config's policies, to record that the difference is intended.";
  if (!entry) return { action: declare, ms: null, sum: 'the plan changes nothing here' };
  return { ...plannedChange(problem, entry), action: `${entry.action} ${declare}` };
}
