import { groupBy, maxBy } from '@/lib/collections';
import type { Budgets, Chain, ChainLink, Hop } from '../budgets';
import { keyOfHop } from '../hop-name';
import { longestLimit, type Limit } from '../limits';
import { overridesFor, type Policies } from '../policy';
import { NO_BACKOFF_MS } from '../setting';
import { ancestorsOf, type PlanLink, type PlanNode } from './plan-node';

/** The plan reads policies itself, since `hopwatch audit` may give it other ones than the chains were drawn with. */
const seenLimit = (limit: Limit | null): Limit | null =>
  limit?.source === 'observed' || limit?.source === 'declared' ? limit : null;

type Retries = Pick<ChainLink, 'attempts' | 'totalBackoffMs'>;

/** The mean pause. If the hop has none to speak of, the gaps in traces are only the time that its code needs. */
function pauseOf({ retrying }: Hop, { attempts, totalBackoffMs }: Retries): number {
  if (attempts === 1) return 0;
  return Math.round(
    retrying && retrying.backoffMs < NO_BACKOFF_MS ? retrying.backoffMs : totalBackoffMs / (attempts - 1),
  );
}

function nodeOf(hop: Hop, link: PlanLink, retries: Retries | null, policies: Policies): PlanNode {
  const limit = seenLimit(link.limit);
  const perTryMs = limit?.scope === 'attempt' ? limit.ms : undefined;
  const timeoutMs = perTryMs ?? link.totalLimit?.ms ?? null;
  const attempts = retries?.attempts ?? 1;
  const backoffMs = retries ? pauseOf(hop, retries) : 0;
  const declared = overridesFor(policies, hop);
  const start = { timeoutMs: timeoutMs ?? 0, attempts, backoffMs };
  return {
    hop,
    link: { ...link, limit },
    route: null,
    parent: null,
    children: [],
    reasons: [],
    start,
    wanted: start,
    planned: start,
    leastMs: 0,
    comfortableMs: 0,
    uneven: false,
    tooSmall: false,
    squeezed: false,
    current: { timeoutMs, attempts, backoffMs },
    timeoutCoversAllTries: perTryMs === undefined && timeoutMs !== null,
    limited: timeoutMs !== null,
    declared: { timeout: !!declared.timeout, attempts: !!declared.attempts },
  };
}

function nodesOfChain({ service, route, links }: Chain, hops: Map<string, Hop>, policies: Policies): PlanNode[] {
  const lastAtDepth: PlanNode[] = [];
  return links.map((link) => {
    const node = nodeOf(hops.get(keyOfHop(link))!, link, link.retryExample ? link : null, policies);
    node.route = { service, route };
    node.parent = link.background ? null : (lastAtDepth[link.depth - 1] ?? null);
    node.parent?.children.push(node);
    lastAtDepth[link.depth] = node;
    return node;
  });
}

function nodeWithoutRoute(hop: Hop, policies: Policies): PlanNode {
  const link = {
    after: [],
    repeats: 1,
    gapMs: 0,
    tailMs: 0,
    budget: null,
    writes: 'none' as const,
    writeRetries: null,
    normal: hop.normal,
    limit: longestLimit(hop.limits, 'attempt') ?? null,
    totalLimit: longestLimit(hop.limits, 'total') ?? null,
  };
  return nodeOf(hop, link, hop.retrying, policies);
}

/** Uses of a hop that have the same timeout today are taken to share one piece of configuration. */
export const configKeyOf = ({ hop, current }: PlanNode): string => `${keyOfHop(hop)} ${current.timeoutMs}`;

/** A retry shows only where a call failed, so retries seen on one route are assumed on the hop's other routes too. */
function shareRetries(nodes: PlanNode[]): void {
  for (const same of groupBy(nodes, ({ hop }) => hop).values()) {
    const seen = same.some(({ current }) => current.attempts > 1);
    const { retrying } = same[0]!.hop;
    const elsewhere = !seen &&
      retrying && {
        attempts: retrying.attempts,
        backoffMs: pauseOf(same[0]!.hop, retrying),
      };
    for (const shared of groupBy(same, configKeyOf).values()) {
      const { attempts, backoffMs } = elsewhere || maxBy(shared, ({ current }) => current.attempts)!.current;
      for (const node of shared) {
        node.current = { ...node.current, attempts, backoffMs };
        node.start = { ...node.start, attempts, backoffMs };
      }
    }
  }
}

/** A hop inside itself cannot have a timeout that is shorter than its own, so only its outermost use is planned. */
export const isRecursive = (node: PlanNode): boolean => ancestorsOf(node).some(({ hop }) => hop === node.hop);

/** A tree for each route, with outer hops before the hops inside them. */
export function buildNodes({ chains, hops }: Pick<Budgets, 'chains' | 'hops'>, policies: Policies): PlanNode[] {
  const byKey = new Map(hops.map((hop) => [keyOfHop(hop), hop]));
  const nodes = chains.flatMap((chain) => nodesOfChain(chain, byKey, policies));
  const uses = groupBy(nodes, ({ hop }) => hop);
  for (const hop of hops) {
    const alone = nodeWithoutRoute(hop, policies);
    const own = uses.get(hop) ?? [];
    if (!own.length || (alone.limited && !own.some(({ limited }) => limited))) nodes.push(alone);
  }
  shareRetries(nodes);
  for (const node of nodes) if (isRecursive(node)) node.limited = false;
  return nodes;
}
