import { groupBy } from '@/lib/collections';
import { FINDING_TITLES, type BudgetFinding, type Budgets, type Chain, type HopName } from './budgets';
import { buildChains } from './chains';
import type { BudgetEvidence } from './evidence';
import { measureHops } from './hops';
import { policyFor, type Policies } from './policy';
import { overrunFinding, overrunOf } from './rules/chain-rules';
import { callersDisagree, placesDisagree } from './rules/disagreements';
import { auditHops } from './rules/drift';
import { belowNormalLatency, noBackoff, unprotected } from './rules/hop-rules';
import { hopKey } from './sighting';

const KINDS = Object.keys(FINDING_TITLES);
const MOST_EXAMPLES = 3;

const keyOf = ({ caller, callee }: HopName): string => hopKey(caller, callee);
const nameOf = ({ service, route }: Chain) => ({ service, route });

function withDistinctExamples(finding: BudgetFinding): BudgetFinding {
  const traces = [...groupBy(finding.examples, ({ traceId }) => traceId).values()];
  return { ...finding, examples: traces.slice(0, MOST_EXAMPLES).map(([first]) => first!) };
}

/** Every route's chain of timeouts and what is wrong with them, most urgent first. */
export function assessBudgets(evidence: BudgetEvidence, policies: Policies): Budgets {
  const hops = measureHops(evidence);
  const chains = buildChains(evidence, hops, policies);
  const uses = groupBy(
    chains.flatMap((chain) => chain.links.map((link) => ({ chain, link }))),
    ({ link }) => keyOf(link),
  );
  const byCallee = groupBy(hops, ({ callee }) => callee);
  const { drift, unverified } = auditHops(hops, policies);
  const ofHops = [...drift, ...[...byCallee.values()].flatMap((callers) => callersDisagree(callers, policies) ?? [])];
  const findings: BudgetFinding[] = [];

  for (const hop of hops) {
    const used = uses.get(keyOf(hop)) ?? [];
    const links = used.map(({ link }) => link);
    const found = [
      belowNormalLatency(hop, links, byCallee.get(hop.callee)!),
      unprotected(hop, links),
      // With a policy on backoff, this is drift.
      policyFor(policies, hop).backoff === undefined ? noBackoff(hop, links) : null,
    ];
    ofHops.push(...found.flatMap((finding) => finding ?? []), ...placesDisagree(hop));

    // One mistake on many routes is one thing to fix.
    const overruns = used.filter(({ link }) => overrunOf(link));
    const alike = groupBy(overruns, ({ link }) =>
      JSON.stringify([overrunOf(link), link.limit?.ms, link.budget?.caller, link.budget?.limit.ms]),
    );
    for (const same of alike.values()) {
      const routes = [...new Set(same.map(({ chain }) => chain))].map(nameOf);
      findings.push({ ...overrunFinding(same[0]!.link, hop)!, routes });
    }
  }
  for (const finding of ofHops) {
    const routes = [...new Set((uses.get(keyOf(finding)) ?? []).map(({ chain }) => chain))].map(nameOf);
    findings.push({ ...finding, routes });
  }

  const overruns = (chain: Chain) => Number(chain.links.some(overrunOf));
  return {
    chains: chains.sort((a, b) => overruns(b) - overruns(a) || b.timeouts - a.timeouts || b.requests - a.requests),
    hops: hops.map(({ histograms: _histograms, routeRetries: _routeRetries, ...hop }) => hop),
    findings: findings
      .map(withDistinctExamples)
      .sort((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind) || b.routes.length - a.routes.length),
    unverified,
  };
}

/** The part of it that concerns one service, at any depth, or one route. */
export function narrowBudgets(budgets: Budgets, { service, route }: { service?: string; route?: string }): Budgets {
  const involves = ({ caller, callee }: HopName) => !service || caller === service || callee === service;
  const takesRoute = (chain: Chain) =>
    !route ||
    chain.route === route ||
    chain.links.some(({ callee, operations }) => callee === service && operations.some((name) => name.endsWith(route)));
  const chains = budgets.chains.filter((chain) => chain.links.some(involves) && takesRoute(chain));
  const drawn = new Set(chains.flatMap(({ links }) => links.map(keyOf)));
  const onChain = ({ routes }: BudgetFinding) =>
    routes.some((name) => chains.some((chain) => chain.service === name.service && chain.route === name.route));
  return {
    ...budgets,
    chains,
    hops: budgets.hops.filter((hop) => drawn.has(keyOf(hop)) || (!route && involves(hop))),
    findings: budgets.findings.filter((finding) => onChain(finding) || (!route && involves(finding))),
  };
}
