import { distinctSorted, groupBy, preferring, sumBy } from '../collections';
import type { ServiceLink } from '../diagnosis/diagnosis';
import type { PeerName } from '../incidents/upstream-names';
import { figuresOf, type CallPath, type Load, type LoadFigures } from '../latency/load';
import type { KnownState } from '../resilience/breaker';

export interface GraphNode {
  name: string;
  /** All but a `service` send no spans, and are known only from their callers'. */
  kind: 'service' | 'database' | 'queue' | 'peer';
  entry: boolean;
  /** Of the requests that it served; for a node with no spans, of the calls to it. */
  load: LoadFigures;
  /** Timeouts at the entry services that it is at fault for. */
  causedTimeouts: number;
  /** Of `load`'s requests, those that show no timeout but were still running when the entry service gave up. */
  givenUp: number;
}

export interface GraphEdge {
  caller: string;
  callee: string;
  /** The names that the caller's spans give the callee, busiest first. */
  peers: string[];
  /** As the caller saw it. Null if it has no client spans that lead only to this callee. */
  load: LoadFigures | null;
  retries: number;
  breaker: { state: KnownState; trips: number } | null;
  causedTimeouts: number;
  givenUp: number;
}

export interface ServiceGraph {
  /** Most troubled first, both. */
  nodes: GraphNode[];
  edges: GraphEdge[];
}

export interface GraphInput {
  served: readonly (Load & { service: string })[];
  entries: readonly string[];
  calls: readonly (Load & CallPath)[];
  links: readonly ServiceLink[];
  renamed: readonly PeerName[];
  protocols: readonly { peer: string; protocol: string }[];
  /** `peer` is empty for the requests that the service served. */
  givenUp: readonly { service: string; peer: string; count: number }[];
  retries: readonly { caller: string; callee: string; retries: number }[];
  /** Most troubled first. */
  breakers: readonly { service: string; name: string; target: string; state: KnownState; trips: number }[];
  culprits: readonly { service: string; caller: string; timeouts: number }[];
}

const pair = (a: string, b: string): string => JSON.stringify([a, b]);

/** For sorting: the timeouts that it caused first, then an open breaker, timeouts, errors and traffic. */
function byTrouble(...both: [GraphNode, GraphNode] | [GraphEdge, GraphEdge]): number {
  const [a, b] = both.map((one) => {
    const open = 'breaker' in one && one.breaker?.state === 'open';
    return [
      one.causedTimeouts,
      Number(open),
      (one.load?.timeouts ?? 0) + one.givenUp,
      one.load?.errors ?? 0,
      one.load?.requests ?? 0,
    ];
  }) as [number[], number[]];
  return b.map((value, i) => value - a[i]!).find(Boolean) ?? 0;
}

/** The edge that a library means by a target or a policy's name, such as `supplier:443` or `supplier-stock`. */
function edgeNamed(edges: readonly GraphEdge[] = [], name: string): GraphEdge | undefined {
  const namesOf = ({ callee, peers }: GraphEdge) => [callee, ...peers];
  const spaced = (text: string) =>
    ` ${text
      .replace(/([a-z])([A-Z])/g, '$1 $2')
      .toLowerCase()
      .replace(/[^\p{L}\d]+/gu, ' ')} `;
  const mentioned = edges.filter((edge) => namesOf(edge).some((own) => spaced(name).includes(spaced(own))));
  return edges.find((edge) => namesOf(edge).includes(name)) ?? (mentioned.length === 1 ? mentioned[0] : undefined);
}

/** The edges, while they are being collected. */
class Edges {
  private readonly byHop = new Map<string, GraphEdge>();

  /** Adds the edge if it is new. */
  between(caller: string, callee: string): GraphEdge {
    const edge = this.byHop.get(pair(caller, callee)) ?? {
      caller,
      callee,
      peers: [],
      load: null,
      retries: 0,
      breaker: null,
      causedTimeouts: 0,
      givenUp: 0,
    };
    this.byHop.set(pair(caller, callee), edge);
    return edge;
  }

  all(): GraphEdge[] {
    return [...this.byHop.values()];
  }
}

type CalleesOf = (path: CallPath) => string[];

/** Tells which services a caller reaches under one peer name. */
function calleeFinder({ links, renamed }: GraphInput, active: Set<string>): CalleesOf {
  const answering = groupBy(links, ({ caller, peer }) => pair(caller, peer));
  const serviceAt = new Map(renamed.map(({ caller, peer, service }) => [pair(caller, peer), service]));
  return ({ caller, peer }) => {
    const named = serviceAt.get(pair(caller, peer));
    if (named) return [named];
    const known = (answering.get(pair(caller, peer)) ?? []).map(({ callee }) => callee);
    if (known.includes(peer) || !known.length) return peer ? [peer] : [];
    return preferring(known, (callee) => active.has(callee));
  };
}

const givenUpByPeer = ({ givenUp }: GraphInput): Map<string, number> =>
  new Map(givenUp.map(({ service, peer, count }) => [pair(service, peer), count]));

/** Adds an edge for each hop that has client spans. Returns the calls behind each edge's figures. */
function addCalls(edges: Edges, input: GraphInput, calleesOf: CalleesOf): Map<GraphEdge, Load[]> {
  const givenUp = givenUpByPeer(input);
  const loads = new Map<GraphEdge, Load[]>();
  for (const call of input.calls.toSorted((a, b) => b.requests - a.requests)) {
    const callees = calleesOf(call).filter((callee) => callee !== call.caller);
    for (const edge of callees.map((callee) => edges.between(call.caller, callee))) {
      // One name for several services, as a mesh's sidecar has: its figures are nobody's in particular.
      if (callees.length > 1 || !call.peer) continue;
      edge.peers.push(call.peer);
      edge.givenUp += givenUp.get(pair(call.caller, call.peer)) ?? 0;
      loads.set(edge, [...(loads.get(edge) ?? []), call]);
    }
  }
  for (const [edge, own] of loads) edge.load = figuresOf(...own);
  return loads;
}

/** Links outlive their calls, so they add an edge only where no client span could: from a producer, or with no kinds. */
function addLinks(edges: Edges, { calls, protocols, links }: GraphInput, active: Set<string>): void {
  const counted = new Set(calls.map(({ caller }) => caller));
  const isQueue = (name: string) => protocols.some(({ peer, protocol }) => peer === name && protocol === 'messaging');
  for (const { caller, peer, callee } of links) {
    const uncounted = !peer || !counted.has(caller) || isQueue(peer);
    if (uncounted && caller !== callee && active.has(caller) && active.has(callee)) edges.between(caller, callee);
  }
}

function addRetriesAndBreakers(edges: Edges, input: GraphInput, calleesOf: CalleesOf): void {
  const outgoing = groupBy(edges.all(), ({ caller }) => caller);
  for (const { caller, callee, retries } of input.retries) {
    const edge = edgeNamed(outgoing.get(caller), callee);
    if (edge) edge.retries += Math.round(retries);
  }
  for (const { service, name, target, state, trips } of input.breakers) {
    const own = outgoing.get(service);
    // An open breaker lets no call through, so its edge may have no spans at all.
    const unseen = state === 'open' && target !== service && calleesOf({ caller: service, peer: target })[0];
    const onlyOne = own?.length === 1 ? own[0] : undefined;
    const edge = edgeNamed(own, target || name) ?? (target && unseen ? edges.between(service, unseen) : onlyOne);
    if (edge) edge.breaker = { state: edge.breaker?.state ?? state, trips: (edge.breaker?.trips ?? 0) + trips };
  }
}

function nodesOf(edges: GraphEdge[], input: GraphInput, loads: Map<GraphEdge, Load[]>): GraphNode[] {
  const served = new Map(input.served.map((load) => [load.service, load]));
  const givenUp = givenUpByPeer(input);
  const incoming = groupBy(edges, ({ callee }) => callee);
  const callers = new Set(edges.map(({ caller }) => caller));
  return distinctSorted([...served.keys(), ...callers, ...incoming.keys()]).map((name) => {
    const [own, into = []] = [served.get(name), incoming.get(name)];
    const protocol = input.protocols.find(({ peer }) => peer === name)?.protocol;
    const untraced = protocol === 'db' ? 'database' : protocol === 'messaging' ? 'queue' : 'peer';
    return {
      name,
      kind: own || callers.has(name) ? 'service' : untraced,
      entry: input.entries.includes(name),
      givenUp: own ? (givenUp.get(pair(name, '')) ?? 0) : sumBy(into, (edge) => edge.givenUp),
      load: own ? figuresOf(own) : figuresOf(...into.flatMap((edge) => loads.get(edge) ?? [])),
      causedTimeouts: sumBy(input.culprits, ({ service, timeouts }) => (service === name ? timeouts : 0)),
    };
  });
}

export function buildGraph(input: GraphInput): ServiceGraph {
  const active = new Set(input.served.map(({ service }) => service));
  const calleesOf = calleeFinder(input, active);
  const edges = new Edges();
  const loads = addCalls(edges, input, calleesOf);
  addLinks(edges, input, active);
  for (const { service, caller, timeouts } of input.culprits) {
    if (caller && caller !== service) edges.between(caller, service).causedTimeouts += timeouts;
  }
  addRetriesAndBreakers(edges, input, calleesOf);
  return { nodes: nodesOf(edges.all(), input, loads).sort(byTrouble), edges: edges.all().sort(byTrouble) };
}

export const pathsOf = (edges: readonly GraphEdge[]): CallPath[] =>
  edges.flatMap(({ caller, peers }) => peers.map((peer) => ({ caller, peer })));

/** Follows the calls that were given up on, from a service down to the hop at fault. */
export function hopWaitedFor(
  { edges }: ServiceGraph,
  service: string,
): { caller: string; service: string } | undefined {
  const passed = new Set([service]);
  for (const caller of passed) {
    // Edges are most troubled first.
    const next = edges.find((edge) => edge.caller === caller && edge.givenUp + edge.causedTimeouts > 0);
    if (next?.causedTimeouts) return { caller, service: next.callee };
    if (next) passed.add(next.callee);
  }
  return undefined;
}
