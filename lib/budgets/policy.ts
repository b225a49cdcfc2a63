/** How a service means to make its calls. Times are milliseconds. */
export interface Policy {
  /** Of one try. */
  timeout?: number;
  /** The most tries, the first included. */
  attempts?: number;
  /** The least pause before a retry. */
  backoff?: number;
  breaker?: boolean;
  /** Its POST and PATCH calls are safe to repeat. */
  idempotent?: boolean;
}

export interface Policies {
  defaults: Policy;
  /** By calling service; `calls` is by callee. */
  services: Record<string, Policy & { calls?: Record<string, Policy> }>;
}

const own = <Value>(record: Record<string, Value> | undefined, key: string): Value | undefined =>
  record && Object.hasOwn(record, key) ? record[key] : undefined;

/** What is said of this caller in particular. A callee may be named by its service or by a peer. */
export function overridesFor(policies: Policies, hop: { caller: string; callee: string; peers: string[] }): Policy {
  const { calls, ...ofService } = own(policies.services, hop.caller) ?? {};
  return { ...ofService, ...[hop.callee, ...hop.peers].map((name) => own(calls, name)).find(Boolean) };
}

export const policyFor = (policies: Policies, hop: Parameters<typeof overridesFor>[1]): Policy => ({
  ...policies.defaults,
  ...overridesFor(policies, hop),
});

export const statesIntent = ({ defaults, services }: Policies): boolean =>
  Object.keys(defaults).length + Object.keys(services).length > 0;
