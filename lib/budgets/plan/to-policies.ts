import { Document, visit } from 'yaml';
import { groupBy } from '@/lib/collections';
import type { Hop } from '../budgets';
import { keyOfHop } from '../hop-name';
import { sameLimit } from '../limits';
import { policyFor, type Policies, type Policy } from '../policy';
import type { PlanEntry } from './plan';

/** A policy has one timeout for each hop, so it cannot describe a hop whose routes or operations need different ones. */
function policyOf(hop: Hop, entry: PlanEntry | undefined, policies: Policies): Policy | undefined {
  if (!entry) {
    const attempts = Math.min(hop.retrying?.attempts ?? 0, policyFor(policies, hop).attempts ?? Infinity);
    return attempts ? { attempts } : undefined;
  }
  const { timeoutMs, changed, perRoute } = entry;
  const operationsDiffer =
    !changed && hop.limits.some(({ scope, ms }) => scope === 'attempt' && !sameLimit(ms, timeoutMs));
  const limits = perRoute.length ? perRoute : [entry];
  const retrying = limits.filter(({ attempts }) => attempts > 1);
  const backoff = Math.min(...retrying.map(({ backoffMs }) => backoffMs));
  return {
    ...(!perRoute.length && !operationsDiffer && { timeout: timeoutMs }),
    attempts: Math.max(...limits.map(({ attempts }) => attempts)),
    ...(retrying.length > 0 && backoff > 0 && { backoff }),
  };
}

/** The given policies, with the plan's value for every hop in it. */
export function plannedPolicies(plan: PlanEntry[], hops: Hop[], policies: Policies): Policies {
  const entries = new Map(plan.map((entry) => [keyOfHop(entry), entry]));
  // Maps, since a service may have any name, such as `__proto__`.
  const services = new Map(Object.entries(policies.services));
  for (const [caller, own] of groupBy(hops, (hop) => hop.caller)) {
    const calls = new Map(Object.entries(services.get(caller)?.calls ?? {}));
    for (const hop of own) {
      const planned = policyOf(hop, entries.get(keyOfHop(hop)), policies);
      const name = [hop.callee, ...hop.peers].find((each) => calls.has(each)) ?? hop.callee;
      if (planned) calls.set(name, { ...calls.get(name), ...planned });
    }
    if (calls.size) services.set(caller, { ...services.get(caller), calls: Object.fromEntries(calls) });
  }
  return { defaults: policies.defaults, services: Object.fromEntries(services) };
}

const durationText = (ms: number): string => (ms % 1000 ? `${Math.round(ms)}ms` : `${ms / 1000}s`);

/** The `policies` section of a config file. */
export function policiesYaml({ defaults, services }: Policies): string {
  const withUnits = (key: string, value: unknown) =>
    typeof value === 'number' && (key === 'timeout' || key === 'backoff') ? durationText(value) : value;
  const section = { policies: { ...(Object.keys(defaults).length > 0 && { defaults }), services } };
  const document = new Document(JSON.parse(JSON.stringify(section, withUnits)));
  visit(document, {
    Map(_, map) {
      map.flow = map.items.every(({ value }) => !('items' in Object(value)));
    },
  });
  return document.toString({ lineWidth: 0 });
}
