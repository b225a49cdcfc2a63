import { groupBy } from '../collections';
import type { GraphEdge, GraphNode, ServiceGraph } from './graph';

/** About as many as can be read at once, with their edges' figures. */
export const READABLE_NODES = 16;
const READABLE_EDGES = 24;
const MOST_CULPRITS = 4;
const MOST_CALLERS = 12;
/** A service with less than this share of the worst culprit’s timeouts is not drawn in red. */
const LEAST_SHARE_AT_FAULT = 0.05;

export interface MapView {
  /** `hidden` counts its callers and callees that are left out. */
  nodes: (GraphNode & { hidden: number; atFault: boolean })[];
  /** `onPath`: requests come this way to the selected node, or go on from it. */
  edges: (GraphEdge & { onPath: boolean; labelled: boolean; atFault: boolean })[];
}

export const isTroubled = ({ causedTimeouts, givenUp, load, breaker }: GraphEdge): boolean =>
  causedTimeouts > 0 || givenUp > 0 || !!load?.timeouts || breaker?.state === 'open' || breaker?.state === 'half-open';

/** One healthy edge costs more than any number of troubled ones that a way is likely to have. */
const costOf = (edge: GraphEdge): number => (edge.causedTimeouts ? 0 : isTroubled(edge) ? 1 : 100);

/** The way from an entry service down to a node: the one with the fewest healthy edges, and then the shortest. */
function wayTo(name: string, incoming: Map<string, GraphEdge[]>): GraphEdge[] {
  const reached = new Set<string>();
  const pending = [{ name, cost: 0, way: [] as GraphEdge[] }];
  for (let next = pending.shift(); next; next = pending.sort((a, b) => a.cost - b.cost).shift()) {
    if (reached.has(next.name)) continue;
    reached.add(next.name);
    const into = incoming.get(next.name);
    if (!into) return next.way;
    for (const edge of into) {
      const cost = next.cost + costOf(edge);
      pending.push({ name: edge.caller, cost, way: [edge, ...next.way] });
    }
  }
  return [];
}

/**
 * The part of the graph to draw. A small one is drawn whole. Of a large one: the selected node, the way to it and its
 * neighbours; with none selected, the ways to the culprits through each caller that they hurt, and the other troubled
 * hops. Only a map with no culprit is filled up with healthy ones.
 */
export function mapView(graph: ServiceGraph, { selected, all }: { selected?: string; all?: boolean }): MapView {
  const incoming = groupBy(graph.edges, ({ callee }) => callee);
  const touches = ({ caller, callee }: GraphEdge) => caller === selected || callee === selected;
  const isAtFault = ({ causedTimeouts }: GraphNode | GraphEdge) =>
    causedTimeouts > LEAST_SHARE_AT_FAULT * graph.nodes[0]!.causedTimeouts;
  const culprits = graph.nodes.filter(isAtFault).slice(0, MOST_CULPRITS);
  const centres = selected
    ? [selected]
    : (culprits.length ? culprits : graph.nodes.slice(0, 1)).map(({ name }) => name);
  const hurtCalls = centres.flatMap((name) => incoming.get(name)?.filter(isTroubled).slice(0, MOST_CALLERS) ?? []);
  const ways = [
    ...centres.flatMap((name) => wayTo(name, incoming)),
    ...hurtCalls.flatMap((edge) => [...wayTo(edge.caller, incoming), edge]),
  ];

  const whole = all || graph.nodes.length <= READABLE_NODES;
  const shown = new Set(
    whole ? graph.nodes.map(({ name }) => name) : [...centres, ...ways.map(({ caller }) => caller)],
  );
  const needed = new Set(ways);
  const wanted = selected
    ? graph.edges.filter(touches)
    : culprits.length
      ? graph.edges.filter(isTroubled)
      : graph.edges;
  while (!whole && shown.size < READABLE_NODES) {
    const isNew = (name: string) => !shown.has(name);
    const next =
      wanted.find(({ caller, callee }) => isNew(caller) !== isNew(callee)) ??
      wanted.find(({ caller }) => isNew(caller) && shown.size + 2 <= READABLE_NODES);
    if (!next) break;
    shown.add(next.caller).add(next.callee);
    needed.add(next);
  }

  const among = graph.edges.filter(({ caller, callee }) => shown.has(caller) && shown.has(callee));
  const first = new Set([...needed, ...among.filter(touches), ...among].filter((edge) => among.includes(edge)));
  const readable = new Set([...first].slice(0, Math.max(READABLE_EDGES, needed.size)));
  const drawn = new Set(whole ? among : readable);
  const undrawn = graph.edges.filter((edge) => !drawn.has(edge)).flatMap(({ caller, callee }) => [caller, callee]);
  return {
    nodes: graph.nodes
      .filter(({ name }) => shown.has(name))
      .map((node) => ({
        ...node,
        atFault: isAtFault(node),
        hidden: undrawn.filter((name) => name === node.name).length,
      })),
    edges: [...drawn].map((edge) => {
      const onPath = !!selected && (touches(edge) || ways.includes(edge));
      const crowded = drawn.size > 2 * READABLE_EDGES;
      return {
        ...edge,
        onPath,
        atFault: isAtFault(edge),
        labelled: !crowded || (readable.has(edge) && (onPath || isTroubled(edge))),
      };
    }),
  };
}
