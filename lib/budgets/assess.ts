import { groupBy } from '@/lib/collections';
import type { Budgets, Chain, Problem } from './budgets';
import { buildChains } from './chains';
import type { BudgetEvidence } from './evidence';
import { auditHops } from './findings/drift';
import { overrunOf } from './findings/overruns';
import { FINDING_KINDS, FINDING_RULES } from './findings/rules';
import { keyOfHop, routeKey, sameHop, type HopName, type RouteName } from './hop-name';
import { measureHops } from './hops';
import { distinctExamples } from './observation';
import { planTimeouts } from './plan/solve';
import type { Policies } from './policy';

const routeNameOf = ({ service, route }: Chain) => ({ service, route });

function withPlan(
  { chains, hops }: Pick<Budgets, 'chains' | 'hops'>,
  problems: Problem[],
  policies: Policies,
): Budgets {
  const planned = planTimeouts({ chains, hops }, problems, policies);
  const findings = problems.map((problem) => ({
    ...problem,
    suggestion: FINDING_RULES[problem.kind].advise(problem, planned),
  }));
  return { ...planned, chains, hops, findings, unverified: auditHops(hops, policies).unverified };
}

/** Every route's chain of timeouts, what is wrong with them, and the plan that fixes it. */
export function assessBudgets(evidence: BudgetEvidence, policies: Policies): Budgets {
  const hops = measureHops(evidence);
  const chains = buildChains(evidence, hops, policies);
  const uses = groupBy(
    chains.flatMap((chain) => chain.links.map((link) => ({ chain, link }))),
    ({ link }) => keyOfHop(link),
  );
  const byCallee = groupBy(hops, ({ callee }) => callee);
  const contexts = hops.map((hop) => ({
    hop,
    policies,
    uses: uses.get(keyOfHop(hop)) ?? [],
    sameCallee: byCallee.get(hop.callee)!,
  }));
  const problems = FINDING_KINDS.flatMap((kind) =>
    contexts
      .flatMap((context) => FINDING_RULES[kind].find(context))
      .map(({ chains: concerned, ...found }) => {
        const routes = concerned ?? (uses.get(keyOfHop(found)) ?? []).map(({ chain }) => chain);
        const examples = distinctExamples(found.examples);
        return { kind, ...found, examples, routes: [...new Set(routes)].map(routeNameOf) };
      })
      .sort((a, b) => b.routes.length - a.routes.length),
  );

  const overruns = (chain: Chain) => Number(chain.links.some(overrunOf));
  const seen = {
    chains: chains.sort((a, b) => overruns(b) - overruns(a) || b.timeouts - a.timeouts || b.requests - a.requests),
    hops: hops.map(({ histograms: _histograms, routeRetries: _routeRetries, ...hop }) => hop),
  };
  return withPlan(seen, problems, policies);
}

/** The same traffic, planned and audited with other policies. */
export function withPolicies(budgets: Budgets, policies: Policies): Budgets {
  const routesOf = (hop: HopName) =>
    budgets.chains.filter(({ links }) => links.some((link) => sameHop(link, hop))).map(routeNameOf);
  const drift = auditHops(budgets.hops, policies).drift.map((found) => ({
    kind: 'drift' as const,
    ...found,
    routes: routesOf(found),
  }));
  const problems = FINDING_KINDS.flatMap((kind): Problem[] =>
    kind === 'drift' ? drift : budgets.findings.filter((finding) => finding.kind === kind),
  );
  return withPlan(budgets, problems, policies);
}

/** The part of it that concerns one service, at any depth, or one route. */
export function narrowBudgets<All extends Budgets>(
  budgets: All,
  { service, route }: { service?: string; route?: string },
): All {
  const involves = ({ caller, callee }: HopName) => !service || caller === service || callee === service;
  const takesRoute = (chain: Chain) =>
    !route ||
    chain.route === route ||
    chain.links.some(({ callee, operations }) => callee === service && operations.some((name) => name.endsWith(route)));
  const chains = budgets.chains.filter((chain) => chain.links.some(involves) && takesRoute(chain));
  const drawn = new Set(chains.flatMap(({ links }) => links.map(keyOfHop)));
  const routeKeys = new Set(chains.map(routeKey));
  const isShown = (hop: HopName) => drawn.has(keyOfHop(hop)) || (!route && involves(hop));
  const concerns = (item: HopName & { routes: RouteName[] }) =>
    item.routes.some((name) => routeKeys.has(routeKey(name))) || (!route && involves(item));
  return {
    ...budgets,
    chains,
    hops: budgets.hops.filter(isShown),
    findings: budgets.findings.filter(concerns),
    plan: budgets.plan.filter(isShown),
    conflicts: budgets.conflicts.filter(concerns),
  };
}
