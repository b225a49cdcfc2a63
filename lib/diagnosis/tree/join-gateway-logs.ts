import { maxBy } from '@/lib/collections';
import type { SpanNode } from '../diagnosis';
import { findTwins } from './gateway-twins';
import {
  aboutEqual,
  durationOf,
  isRemote,
  isWithin,
  neverSent,
  rootOf,
  SAME_MOMENT_US,
  subtreeOf,
  wasCutOff,
} from './node';

// A gateway that only logs passes traceparent on untouched, so its line and the spans behind it arrive as siblings:
//
//   (caller)                      (caller)
//     ├─ nginx line                 └─ nginx line
//     │    └─ attempt       =>           └─ attempt
//     └─ order span                           └─ order span

/** Pairing is quadratic; beyond this, lines stay where their ids put them. */
const MAX_PAIRS = 250_000;
const MILLISECOND_US = 1000;
const SECOND_US = 1_000_000;

/** What each mismatch costs, on a scale where lengths that have nothing in common cost 1. */
const COST = {
  /** The callee cannot take longer than a caller that waited for its answer. */
  outlastsAnswer: 2,
  otherStatus: 1,
  /** A server that ended just then with a timeout of its own is more likely in front of the gateway than behind it. */
  failedAtCutOff: 0.6,
  otherPath: 0.3,
  /** At most: a callee may run on for any time after a cut-off. */
  ranOn: 0.2,
  unawareOfCutOff: 0.1,
  // These only break ties.
  farApart: 0.05,
  slightlyLonger: 0.002,
  startsFirst: 0.001,
};

interface Attempt {
  gateway: SpanNode;
  node: SpanNode;
  answered: boolean;
}

function attemptsOf(gateway: SpanNode): Attempt[] {
  const tries = gateway.children.filter((child) => child.span.origin === 'log' && child.span.kind === 'client');
  const sent = tries.length ? tries.filter((node) => !neverSent(node.span)) : [gateway];
  return sent.map((node) => ({ gateway, node, answered: false }));
}

/** How badly `server` fits as the far end of `attempt`. Clocks only break ties. */
function misfit(attempt: SpanNode, server: SpanNode): number {
  const [waited, served] = [durationOf(attempt), durationOf(server)];
  const difference = Math.abs(waited - served) / Math.max(waited, served, MILLISECOND_US);
  const distance = Math.abs(attempt.startUs - server.startUs);
  let cost = COST.farApart * (distance / (distance + SECOND_US));
  if (server.startUs < attempt.startUs) cost += COST.startsFirst;
  if (server.span.path !== attempt.span.path) cost += COST.otherPath;
  if (wasCutOff(attempt.span)) {
    cost += served > waited ? Math.min(COST.ranOn, difference) : difference;
    const { failure } = server.span;
    if (failure === 'abandoned') return cost;
    return cost + (failure !== 'none' && aboutEqual(waited, served) ? COST.failedAtCutOff : COST.unawareOfCutOff);
  }
  if (served > waited) cost += aboutEqual(waited, served) ? COST.slightlyLonger : COST.outlastsAnswer;
  return cost + difference + (server.span.httpStatus === attempt.span.httpStatus ? 0 : COST.otherStatus);
}

function placeUnder(attempt: Attempt, server: SpanNode): boolean {
  if (isWithin(attempt.node, server)) return false;
  const top = rootOf(attempt.node);
  if (server.parent && top.span.origin === 'log' && rootOf(server) !== top) top.parent = server.parent;
  server.parent = attempt.node;
  attempt.answered = true;
  return true;
}

/** Gives each attempt its best-fitting server, best fits first. Returns the servers left over. */
function pairUp(
  attempts: Attempt[],
  servers: SpanNode[],
  mayAnswer: (attempt: Attempt, server: SpanNode) => boolean,
): SpanNode[] {
  if (attempts.length * servers.length > MAX_PAIRS) return [];
  const pairs = attempts.flatMap((attempt) =>
    servers
      .filter((server) => mayAnswer(attempt, server))
      .map((server) => ({ attempt, server, cost: misfit(attempt.node, server) })),
  );
  const left = new Set(servers);
  for (const { attempt, server } of pairs.sort((a, b) => a.cost - b.cost)) {
    if (!attempt.answered && left.has(server) && placeUnder(attempt, server)) left.delete(server);
  }
  return [...left];
}

const shareRequestId = (a: SpanNode, b: SpanNode) => a.span.requestId !== '' && a.span.requestId === b.span.requestId;

/** In a mesh, the callee's sidecar logs the request too, with the same upstream address. */
const isInbound = ({ span }: SpanNode) => span.attributes['gateway.inbound'] === true;

function mayBeNextGateway({ gateway, node }: Attempt, next: SpanNode): boolean {
  if (next === gateway || (next.parent && gateway.parent && next.parent !== gateway.parent)) return false;
  const [waited, served] = [durationOf(node), durationOf(next)];
  if (served > waited && !aboutEqual(waited, served) && !wasCutOff(node.span) && !node.span.untimed) return false;
  const samePath = next.span.path === gateway.span.path;
  if (shareRequestId(gateway, next) && isInbound(gateway) !== isInbound(next) && samePath) return isInbound(next);
  if (next.span.service !== gateway.span.service) return samePath || aboutEqual(waited, served);
  // Under one name, the lines may as well be two requests through one gateway.
  const overlap = next.startUs < gateway.endUs + SECOND_US && gateway.startUs < next.endUs + SECOND_US;
  const sameUpstream = next.children[0]?.span.address === node.span.address;
  return overlap && !sameUpstream && (samePath || (shareRequestId(gateway, next) && aboutEqual(waited, served)));
}

function chainGateways(gateways: SpanNode[], attempts: Attempt[]): void {
  // In a mesh, the lines that remain are calls made by an application between two sidecars.
  for (const line of pairUp(attempts, gateways, mayBeNextGateway).filter((node) => !node.parent)) {
    const around = attempts.filter(
      ({ gateway, node }) =>
        shareRequestId(gateway, line) &&
        rootOf(gateway) !== line &&
        gateway.span.path !== line.span.path &&
        node.startUs <= line.startUs &&
        line.startUs < node.endUs &&
        (line.endUs <= node.endUs + SAME_MOMENT_US || wasCutOff(node.span)),
    );
    // The latest to start, and of those the shortest.
    const innermost = maxBy(around, ({ node }) => node.startUs - durationOf(node) / MILLISECOND_US);
    if (innermost) placeUnder(innermost, line);
  }
}

/** A span for each try says more than a log line's count of them, so then the line is the twin. */
function givesWayTo(line: SpanNode, traced: SpanNode): boolean {
  const tries = traced.children.filter(({ span }) => span.kind === 'client' && span.origin === 'proxy');
  if (!tries.some(({ span }) => span.attempt > 1) || isWithin(traced, line)) return false;
  line.parent = traced;
  for (const node of [line, ...line.children.filter(({ span }) => span.origin === 'log')]) node.twin = true;
  return true;
}

/** Puts the log line where its twin was, and returns the spans that were behind the twin. */
function standInFor(gateway: SpanNode, twin: SpanNode): SpanNode[] {
  if (!isWithin(twin, gateway)) gateway.parent = twin.parent;
  twin.parent = gateway;
  const own = [twin];
  const behind: SpanNode[] = [];
  const logsAttempts = gateway.children.some((child) => child.span.kind === 'client');
  for (const node of own) {
    node.twin = logsAttempts || node === twin;
    for (const child of node.children) {
      if (child.span.origin === 'log') continue;
      const isOwn = child.span.service === twin.span.service && child.span.kind !== 'server';
      // A sidecar shares its application's name, but the application's calls are not the sidecar's tries.
      const isTry = isOwn && (child.span.path === twin.span.path || child.span.path === '');
      if (isTry && logsAttempts) own.push(child);
      else if (isOwn && !logsAttempts && !isWithin(gateway, child)) child.parent = gateway;
      else behind.push(child);
    }
  }
  return behind;
}

/** Server spans with no server span above them. */
function outermostServers(fragments: SpanNode[]): SpanNode[] {
  const found: SpanNode[] = [];
  const pending = fragments.filter((node) => node.span.origin !== 'log');
  for (const node of pending) {
    if (node.span.origin === 'log') continue;
    if (node.span.kind === 'server') found.push(node);
    else for (const child of node.children) pending.push(child);
  }
  return found;
}

/** Hangs each span that a gateway's log line led to under the right attempt. False if there is nothing to join. */
export function joinGatewayLogs(fragments: SpanNode[]): boolean {
  const nodes = fragments.flatMap(subtreeOf);
  const lines = nodes.filter(({ span }) => span.origin === 'log' && span.kind === 'server');
  const traced = nodes.filter((node) => node.span.origin !== 'log');
  if (lines.length + traced.length < 2) return false;

  const twins = findTwins(lines, traced);
  for (const [line, twin] of twins) if (givesWayTo(line, twin)) twins.delete(line);
  const gateways = lines.filter((line) => !line.twin);
  const attempts = gateways.flatMap(attemptsOf);
  const parentIds = new Set(gateways.map((gateway) => gateway.span.parentSpanId).filter(Boolean));
  const siblings = traced.filter(
    (node) => parentIds.has(node.span.parentSpanId) && node.span.kind !== 'client' && (!node.parent || isRemote(node)),
  );
  const outermost = outermostServers(fragments);

  const behindTwin = new Map<SpanNode, SpanNode>();
  for (const [gateway, twin] of twins) for (const node of standInFor(gateway, twin)) behindTwin.set(node, gateway);
  for (const [gateway, twin] of twins) {
    // What was behind one twin may itself have been replaced by its log line.
    const outer = behindTwin.get(twin);
    if (behindTwin.delete(twin)) behindTwin.set(gateway, outer!);
  }

  const isCertain = ({ gateway }: Attempt, server: SpanNode) =>
    behindTwin.has(server)
      ? behindTwin.get(server) === gateway
      : server.span.parentSpanId !== '' &&
        server.span.parentSpanId === gateway.span.parentSpanId &&
        !twins.has(gateway);
  const isLikely = ({ gateway, node }: Attempt, server: SpanNode) => {
    if (twins.has(gateway) || behindTwin.has(server)) return false;
    const startsTrace = !rootOf(server).span.parentSpanId;
    // Under a span that lost its own parent, the first server span is from deeper down.
    if (server.parent && !startsTrace) return false;
    const alike = server.span.path === gateway.span.path || aboutEqual(durationOf(node), durationOf(server));
    return alike || (startsTrace && !gateway.span.parentSpanId);
  };

  if (gateways.length > 1)
    chainGateways(
      gateways.filter((gateway) => !behindTwin.has(gateway)),
      attempts,
    );
  const servers = [...new Set([...behindTwin.keys(), ...siblings, ...outermost])].filter((node) => !node.twin);
  const unpaired = pairUp(attempts, servers, isCertain);
  const vacant = attempts.filter((attempt) => !attempt.answered);
  for (const server of pairUp(vacant, unpaired, isLikely)) {
    const best = maxBy(
      attempts.filter((attempt) => isCertain(attempt, server)),
      ({ node }) => -misfit(node, server),
    );
    const line = behindTwin.get(server);
    if (best) placeUnder(best, server);
    else if (line) placeUnder({ gateway: line, node: line, answered: true }, server);
  }
  return true;
}
