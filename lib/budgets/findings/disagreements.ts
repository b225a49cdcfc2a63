import { groupBy, maxBy } from '@/lib/collections';
import type { Hop } from '../budgets';
import { longestLimit, sameLimit, type Limit } from '../limits';
import { listNames } from '../name-list';
import { overridesFor } from '../policy';
import { formatSetting } from '../setting';
import { adviseOnTimeout, declareInPolicies } from './advice';
import type { Detected, FindingRule, HopContext } from './rule';

/** Callers sit at different depths, so their timeouts may differ a little. */
const CALLER_RATIO = 1.5;
/** This many failures in a minute, none of them retried, show that a caller does not retry. */
const UNRETRIED_FAILURES = 5;

/** Groups limits by their value, if named instances or environments have different values. */
function groupsByValue(limits: Limit[], place: 'instance' | 'environment'): Limit[][] | undefined {
  const groups: Limit[][] = [];
  for (const limit of limits.filter((each) => each[place]).sort((a, b) => a.ms - b.ms)) {
    if (groups.length && sameLimit(groups.at(-1)![0]!.ms, limit.ms)) groups.at(-1)!.push(limit);
    else groups.push([limit]);
  }
  const placesOf = (group: Limit[]) => listNames(group.map((limit) => limit[place]));
  return new Set(groups.map(placesOf)).size > 1 ? groups : undefined;
}

function findDisagreement(place: 'instance' | 'environment', hop: Hop): Detected[] {
  const { caller, callee } = hop;
  const alike = groupBy(hop.limits, ({ operation, scope, environment }) =>
    JSON.stringify([operation, scope, place === 'instance' && environment]),
  );
  const groups = [...alike.values()].map((limits) => groupsByValue(limits, place)).find(Boolean);
  if (!groups) return [];
  const descriptions = groups.map(
    (group) =>
      `${formatSetting(group[0]!.ms)} ${place === 'instance' ? 'on' : 'in'} ${listNames(group.map((limit) => limit[place]))}`,
  );
  return [
    {
      caller,
      callee,
      message: `${caller}'s timeout for ${callee} is ${descriptions.join(', but ')}.`,
      examples: groups.flatMap(([limit]) => limit!.examples.slice(0, 1)),
    },
  ];
}

function triesOf({ retrying, mostFailuresInAMinute }: Hop): number | undefined {
  if (retrying) return retrying.exhausted ? retrying.attempts : undefined;
  return mostFailuresInAMinute >= UNRETRIED_FAILURES ? 1 : undefined;
}

/** A caller with a policy of its own differs on purpose. */
function findDifferentCallers({ hop: current, sameCallee, policies }: HopContext): Detected[] {
  // One finding for each callee is enough.
  if (current !== sameCallee[0]) return [];
  const callers = sameCallee.map((hop) => {
    const meant = overridesFor(policies, hop);
    const limit = meant.timeout ? undefined : longestLimit(hop.limits, 'attempt');
    return { hop, limit, tries: meant.attempts ? undefined : triesOf(hop) };
  });
  const timeouts = callers.flatMap(({ limit }) => limit?.ms ?? []);
  const tries = callers.flatMap((each) => each.tries ?? []);
  const timeoutsDiffer = timeouts.length > 1 && Math.max(...timeouts) >= CALLER_RATIO * Math.min(...timeouts);
  const triesDiffer = new Set(tries).size > 1;
  if (!timeoutsDiffer && !triesDiffer) return [];

  const known = callers.filter((each) => (timeoutsDiffer && each.limit) || (triesDiffer && each.tries));
  const descriptions = known.map(({ hop, limit, tries: count }) => {
    const waits = limit && `waits ${formatSetting(limit.ms)}`;
    const repeats = triesDiffer && count && (count > 1 ? `tries ${count} times` : 'tries once');
    return `${hop.caller} ${[waits, repeats].filter(Boolean).join(' and ')}`;
  });
  const { hop } = maxBy(known, (each) => (timeoutsDiffer ? (each.limit?.ms ?? 0) : each.tries!))!;
  return [
    {
      caller: hop.caller,
      callee: hop.callee,
      message: `${hop.callee}'s callers treat it differently: ${descriptions.join('; ')}.`,
      examples: known.flatMap(
        (each) => each.limit?.examples[0] ?? each.hop.retrying?.example ?? each.hop.slowest[0] ?? [],
      ),
    },
  ];
}

export const instancesDisagree: FindingRule = {
  title: 'Instances disagree',
  urgent: false,
  find: ({ hop }) => findDisagreement('instance', hop),
  advise: adviseOnTimeout,
};

export const environmentsDisagree: FindingRule = {
  title: 'Environments disagree',
  urgent: false,
  find: ({ hop }) => findDisagreement('environment', hop),
  advise: adviseOnTimeout,
};

export const callersDisagree: FindingRule = {
  title: 'Callers disagree',
  urgent: false,
  find: findDifferentCallers,
  advise: declareInPolicies,
};
