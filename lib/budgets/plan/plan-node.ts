import type { ChainLink, Hop } from '../budgets';
import type { RouteName } from '../hop-name';
import type { CurrentSetting, Setting } from '../setting';

/** A timeout must be this many times the p99 of normal calls. */
export const LEAST_HEADROOM = 1.1;
/** A timeout should be this many times the p99, before any time is spent on retries. */
export const HEADROOM = 1.5;
/** Below this, an ordinary pause for garbage collection would cut calls off. */
export const SHORTEST_TIMEOUT_MS = 50;

export type PlanLink = Pick<
  ChainLink,
  'after' | 'repeats' | 'gapMs' | 'tailMs' | 'normal' | 'writes' | 'writeRetries' | 'limit' | 'totalLimit' | 'budget'
>;

/** A hop at one place in one route, while the plan is being solved. */
export interface PlanNode {
  hop: Hop;
  link: PlanLink;
  /** Null for a hop that no sampled route uses. */
  route: RouteName | null;
  parent: PlanNode | null;
  children: PlanNode[];
  current: CurrentSetting;
  /** Its only known limit covers all tries together, so that limit is its timeout. */
  timeoutCoversAllTries: boolean;
  /** It has or needs a timeout. Otherwise the calls inside it share the budget of the hop around it. */
  limited: boolean;
  /** A policy declares its timeout, or its tries, for this caller in particular. */
  declared: { timeout: boolean; attempts: boolean };
  /** It changes even if its timeout stays, because some instances or operations have another one. */
  uneven: boolean;
  /** Its setting before any budget is considered. */
  start: Setting;
  /** What it asks for: `start`, adjusted for the calls inside it and for the hop's other routes. */
  wanted: Setting;
  /** The shortest timeout that lets its normal calls finish, and the shortest that leaves them `HEADROOM`. */
  leastMs: number;
  comfortableMs: number;
  planned: Setting;
  /** The calls inside it do not fit in its starting timeout. */
  tooSmall: boolean;
  /** Its budget was too small for what it wanted. */
  squeezed: boolean;
  reasons: string[];
}

/** ingress-nginx takes only whole seconds. Elsewhere, two digits are precise enough. */
function stepAt({ hop }: PlanNode, ms: number): number {
  const step = Math.max(1, 10 ** Math.floor(Math.log10(Math.max(1, ms)) - 1) * (ms < 1000 ? 5 : 1));
  return hop.client?.name === 'ingress-nginx' ? Math.max(1000, step) : step;
}

export const roundDown = (node: PlanNode, ms: number): number => Math.floor(ms / stepAt(node, ms)) * stepAt(node, ms);
export const roundUp = (node: PlanNode, ms: number): number => Math.ceil(ms / stepAt(node, ms)) * stepAt(node, ms);

export const normalP99Ms = ({ link }: PlanNode): number => link.normal?.p99Ms ?? 0;

export const ancestorsOf = ({ parent }: PlanNode): PlanNode[] => (parent ? [parent, ...ancestorsOf(parent)] : []);

/** The nearest hop around it that has a timeout. */
export const outerLimitOf = (node: PlanNode): PlanNode | undefined => ancestorsOf(node).find(({ limited }) => limited);

/** The hops with a timeout that share this one's budget. */
export const limitsInside = ({ children }: PlanNode): PlanNode[] =>
  children.flatMap((child) => (child.limited ? child : limitsInside(child)));
