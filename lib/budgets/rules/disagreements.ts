import { groupBy, maxBy } from '@/lib/collections';
import type { HopFinding, Hop, Suggestion } from '../budgets';
import { longestLimit, sameLimit, type Limit } from '../limits';
import { overridesFor, type Policies } from '../policy';
import { formatSetting } from '../suggest';

/** Callers sit at different depths, so their timeouts may differ a little. */
const CALLER_RATIO = 1.5;
/** This many failures in a minute, none of them retried, show that a caller does not retry. */
const UNRETRIED_FAILURES = 5;
const MOST_NAMES = 3;

function listed(names: string[]): string {
  const distinct = [...new Set(names)].sort();
  const more = distinct.length - MOST_NAMES;
  return `${distinct.slice(0, MOST_NAMES).join(', ')}${more > 0 ? ` and ${more} more` : ''}`;
}

/** The shortest of the values in use that still clears normal latency. */
function settleOn(valuesMs: number[], { callee, normal }: Hop, where: string): Suggestion {
  const rising = valuesMs.toSorted((a, b) => a - b);
  const neededMs = 1.5 * (normal?.p99Ms ?? 0);
  const ms = rising.find((value) => value >= neededMs) ?? rising.at(-1)!;
  const sum = normal
    ? `1.5 × ${formatSetting(normal.p99Ms)} (the p99 of successful calls) = ${formatSetting(neededMs)} ${ms >= neededMs ? '≤' : '>'} ${formatSetting(ms)}`
    : `the shortest of ${rising.map(formatSetting).join(' and ')}`;
  return { action: `Give ${callee} ${formatSetting(ms)} ${where}.`, ms, sum };
}

/** Splits limits into camps by value, if places that are named differ. */
function campsBy(limits: Limit[], place: 'instance' | 'environment'): Limit[][] | undefined {
  const camps: Limit[][] = [];
  for (const limit of limits.filter((each) => each[place]).sort((a, b) => a.ms - b.ms)) {
    if (camps.length && sameLimit(camps.at(-1)![0]!.ms, limit.ms)) camps.at(-1)!.push(limit);
    else camps.push([limit]);
  }
  const placesOf = (camp: Limit[]) => listed(camp.map((limit) => limit[place]));
  return new Set(camps.map(placesOf)).size > 1 ? camps : undefined;
}

export function* placesDisagree(hop: Hop): Iterable<HopFinding> {
  const { caller, callee } = hop;
  for (const place of ['instance', 'environment'] as const) {
    const alike = groupBy(hop.limits, ({ operation, scope, environment }) =>
      JSON.stringify([operation, scope, place === 'instance' && environment]),
    );
    const camps = [...alike.values()].map((limits) => campsBy(limits, place)).find(Boolean);
    if (!camps) continue;
    const accounts = camps.map(
      (camp) =>
        `${formatSetting(camp[0]!.ms)} ${place === 'instance' ? 'on' : 'in'} ${listed(camp.map((limit) => limit[place]))}`,
    );
    const values = camps.map(([limit]) => limit!.ms);
    yield {
      ...{ kind: `${place}s-disagree` as const, caller, callee },
      message: `${caller}'s timeout for ${callee} is ${accounts.join(', but ')}.`,
      suggestion: settleOn(values, hop, `${place === 'instance' ? 'on' : 'in'} every ${place} of ${caller}`),
      examples: camps.flatMap(([limit]) => limit!.examples.slice(0, 1)),
    };
  }
}

function triesOf({ retrying, mostFailuresInAMinute }: Hop): number | undefined {
  if (retrying) return retrying.exhausted ? retrying.attempts : undefined;
  return mostFailuresInAMinute >= UNRETRIED_FAILURES ? 1 : undefined;
}

/** `hops` all lead to one callee. A caller with a policy of its own differs on purpose. */
export function callersDisagree(hops: Hop[], policies: Policies): HopFinding | null {
  const habits = hops.map((hop) => {
    const meant = overridesFor(policies, hop);
    const limit = meant.timeout ? undefined : longestLimit(hop.limits, 'attempt');
    return { hop, limit, tries: meant.attempts ? undefined : triesOf(hop) };
  });
  const timeouts = habits.flatMap(({ limit }) => limit?.ms ?? []);
  const tries = habits.flatMap((habit) => habit.tries ?? []);
  const timeoutsDiffer = timeouts.length > 1 && Math.max(...timeouts) >= CALLER_RATIO * Math.min(...timeouts);
  const triesDiffer = new Set(tries).size > 1;
  if (!timeoutsDiffer && !triesDiffer) return null;

  const known = habits.filter((habit) => (timeoutsDiffer && habit.limit) || (triesDiffer && habit.tries));
  const accounts = known.map(({ hop, limit, tries: count }) => {
    const waits = limit && `waits ${formatSetting(limit.ms)}`;
    const repeats = triesDiffer && count && (count > 1 ? `tries ${count} times` : 'tries once');
    return `${hop.caller} ${[waits, repeats].filter(Boolean).join(' and ')}`;
  });
  const { hop } = maxBy(known, (habit) => (timeoutsDiffer ? (habit.limit?.ms ?? 0) : habit.tries!))!;
  const fewest = Math.min(...tries);
  const suggestion = timeoutsDiffer
    ? settleOn(timeouts, hop, 'from every caller')
    : {
        action: `Let every caller of ${hop.callee} try ${fewest > 1 ? `${fewest} times` : 'once'}.`,
        ms: null,
        sum: `in an outage, ${hop.caller} sends ${Math.max(...tries)} × its usual load`,
      };
  return {
    ...{ kind: 'callers-disagree', caller: hop.caller, callee: hop.callee },
    message: `${hop.callee}'s callers treat it differently: ${accounts.join('; ')}.`,
    suggestion: {
      ...suggestion,
      action: `${suggestion.action} If they differ on purpose, say so in the config's policies.`,
    },
    examples: known.flatMap(
      (habit) => habit.limit?.examples[0] ?? habit.hop.retrying?.example ?? habit.hop.slowest[0] ?? [],
    ),
  };
}
