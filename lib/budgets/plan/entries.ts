import { groupBy, maxBy, uniqueBy } from '@/lib/collections';
import { countOf, formatDuration } from '@/lib/format';
import type { Hop } from '../budgets';
import { routeKey, type RouteName } from '../hop-name';
import { listRoutes } from '../name-list';
import { policyFor, type Policies } from '../policy';
import { describeSetting, formatSetting, formatTries } from '../setting';
import { snippetFor } from '../snippets/snippets';
import { isRecursive } from './build-nodes';
import type { PlanEntry, PlannedLimit } from './plan';
import { limitsInside, outerLimitOf, type PlanNode } from './plan-node';
import { atWorst, longestWaitMs, timeInside, totalLimitMs, wayThrough } from './time-inside';

const MOST_REASONS = 3;
const MOST_LIMITS_IN_WORDS = 3;

const asPlanned = atWorst(({ planned }) => planned);

export const routesOf = (nodes: PlanNode[]): RouteName[] =>
  uniqueBy(
    nodes.flatMap(({ route }) => route ?? []),
    routeKey,
  );

/** `3 × 200 ms + 200 ms backoff + 9 ms already spent = 809 ms, within gateway's 1 s`, and the time that is left over. */
function sumOf(node: PlanNode): { sum: string; spareMs: number } {
  const { timeoutMs, attempts, backoffMs } = node.planned;
  const waitMs = longestWaitMs(node, node.planned);
  const isCapped = waitMs < attempts * timeoutMs + (attempts - 1) * backoffMs;
  const tries = isCapped
    ? `${formatSetting(waitMs)} for all tries`
    : formatTries(attempts, timeoutMs, (attempts - 1) * backoffMs);
  const outer = outerLimitOf(node);
  if (!outer) {
    const p99 = node.link.normal ? `the p99 of normal calls is ${formatDuration(node.link.normal.p99Ms)}` : tries;
    const inside = `the calls inside it take at most ${formatSetting(timeInside(node, asPlanned))}`;
    return {
      sum: limitsInside(node).length ? inside : p99,
      spareMs: Number.MAX_SAFE_INTEGER - timeInside(node, asPlanned),
    };
  }
  const { calls, restMs } = wayThrough(outer, node, asPlanned);
  const totalMs = calls * waitMs + restMs;
  const rest = restMs === node.link.gapMs ? 'already spent' : 'for other calls and work';
  const terms = `${calls > 1 ? `${calls} calls × (${tries})` : tries}${restMs ? ` + ${formatSetting(restMs)} ${rest}` : ''}`;
  const spareMs = outer.planned.timeoutMs - totalMs;
  const budget = `${outer.hop.caller}'s ${formatSetting(outer.planned.timeoutMs)}`;
  return {
    sum: `${terms} = ${formatSetting(totalMs)}, ${spareMs > 0 ? 'within' : 'which is more than'} ${budget}`,
    spareMs,
  };
}

function isChanged({ current, planned, uneven }: PlanNode): boolean {
  const pausesDiffer = planned.attempts > 1 && planned.backoffMs !== current.backoffMs;
  return uneven || planned.timeoutMs !== current.timeoutMs || planned.attempts !== current.attempts || pausesDiffer;
}

function reasonsOf(node: PlanNode): string[] {
  const outer = outerLimitOf(node);
  const fitting =
    outer &&
    node.squeezed &&
    `It must end before ${outer.hop.caller} gives up, which is after ${formatSetting(outer.planned.timeoutMs)}${isChanged(outer) ? ' in this plan' : ''}.`;
  const raised =
    node.tooSmall && node.planned.timeoutMs > node.start.timeoutMs && 'The normal calls inside it need more time.';
  return [...node.reasons, raised, fitting].filter((reason) => typeof reason === 'string');
}

const makesWrites = (nodes: PlanNode[], policies: Policies): boolean =>
  nodes.some(({ hop, link }) => link.writes !== 'none' && !policyFor(policies, hop).idempotent);

function limitOf(nodes: PlanNode[], policies: Policies): PlannedLimit {
  const node = nodes[0]!;
  const { hop, planned, current } = node;
  const limit = {
    ...planned,
    backoffMs: planned.attempts > 1 ? planned.backoffMs : 0,
    changed: nodes.some(isChanged),
    current,
    routes: routesOf(nodes),
    totalMs: node.timeoutCoversAllTries ? planned.timeoutMs : totalLimitMs(node, planned),
    sum: maxBy(nodes.map(sumOf), ({ spareMs }) => -spareMs)!.sum,
  };
  return { ...limit, snippet: limit.changed ? snippetFor(hop, limit, makesWrites(nodes, policies)) : null };
}

function actionOf({ caller, callee }: Hop, limit: PlannedLimit, everywhere: boolean): string {
  const { timeoutMs, attempts, backoffMs, current, changed, totalMs } = limit;
  if (!changed) return `Keep ${caller}'s timeout for ${callee} at ${formatSetting(timeoutMs)}.`;
  const keepsTimeout = timeoutMs === current.timeoutMs && !everywhere;
  const timeout = `${caller}'s timeout for ${callee} ${keepsTimeout ? 'at' : 'to'} ${formatSetting(timeoutMs)}`;
  const clauses = [
    `${keepsTimeout ? 'Keep' : 'Set'} ${timeout}${everywhere ? ' everywhere' : ''}`,
    totalMs === timeoutMs && timeoutMs > (current.timeoutMs ?? Infinity) && 'allow the same for all tries together',
    attempts < current.attempts && (attempts > 1 ? `make at most ${attempts} tries` : 'do not retry'),
    attempts > 1 && backoffMs !== current.backoffMs && `wait ${formatSetting(backoffMs)} before each retry`,
  ].filter(Boolean);
  return `${[clauses.slice(0, -1).join(', '), clauses.at(-1)].filter(Boolean).join(keepsTimeout && clauses.length === 2 ? ', but ' : ', and ')}.`;
}

function actionForRoutes({ caller, callee }: Hop, limits: PlannedLimit[]): string {
  const changes = limits.filter(({ changed }) => changed);
  const shown = (changes.length ? changes : limits).slice(0, MOST_LIMITS_IN_WORDS);
  const settings = shown
    .map((limit) => `on ${listRoutes(limit.routes) || 'some calls'}: ${describeSetting(limit)}`)
    .join('; ');
  if (!changes.length) return `Keep ${caller}'s limit for ${callee} on each route (${settings}).`;
  const more = changes.length - shown.length;
  const rest = more
    ? ` ${countOf(more, 'more group of routes changes', 'more groups of routes change')} too.`
    : changes.length === limits.length && limits.length > 1
      ? ''
      : ' Leave the other routes as they are.';
  return `${caller} needs a limit for each route when it calls ${callee}. ${settings.replace('on', 'On')}.${rest}`;
}

/** `nodes` are all the uses of one hop. Null if it neither has nor needs a limit. */
export function entryOf(nodes: PlanNode[], policies: Policies): PlanEntry | null {
  const limited = nodes.filter((node) => node.limited);
  if (!limited.length) return null;
  const { hop } = limited[0]!;
  const alike = groupBy(limited, ({ planned: { timeoutMs, attempts, backoffMs } }) =>
    [timeoutMs, attempts, attempts > 1 && backoffMs].join(),
  );
  // Those that change come first, so that `current` is a setting that needs changing.
  const limits = [...alike.values()]
    .map((same) =>
      limitOf(
        same.toSorted((a, b) => Number(isChanged(b)) - Number(isChanged(a))),
        policies,
      ),
    )
    .sort((a, b) => b.timeoutMs - a.timeoutMs);
  const isPerRoute = limits.length > 1 || nodes.some((node) => !node.limited && !isRecursive(node));
  const changed = limits.some((limit) => limit.changed);
  const reasons = [...new Set(limited.filter(isChanged).flatMap(reasonsOf))].slice(0, MOST_REASONS);
  const everywhere = limited.some((node) => node.uneven && node.current.timeoutMs === node.planned.timeoutMs);
  const action = isPerRoute ? actionForRoutes(hop, limits) : actionOf(hop, limits[0]!, everywhere);
  const mayRepeatWrites = changed && limits.some(({ attempts }) => attempts > 1) && makesWrites(limited, policies);
  return {
    caller: hop.caller,
    callee: hop.callee,
    ...limits[0]!,
    changed,
    reasons,
    routes: routesOf(limited),
    action: mayRepeatWrites ? `${action} Do not retry a POST or PATCH after a timeout.` : action,
    snippet: isPerRoute ? null : limits[0]!.snippet,
    perRoute: isPerRoute ? limits : [],
  };
}
