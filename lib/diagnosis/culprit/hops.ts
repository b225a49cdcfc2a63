import { groupBy, maxBy, sumBy } from '@/lib/collections';
import { systemOfUnnamedDatabase } from '@/lib/telemetry/diagnosed-attributes';
import { habitsOf } from '@/lib/telemetry/runtimes/runtimes';
import { causeOf } from '../causes/causes';
import { queue } from '../causes/queue';
import type { CulpritHop, HopTime } from './analysis';
import type { Evidence } from './evidence';
import { tookAnswerLate } from './transit-gap';
import { attributeTime, type SpanWindow, type TimeSpent } from './time-spent';
import type { SpanNode } from '../diagnosis';
import { answerOf, calleeOf, callerOf, isCall, isRemote, roundedMs } from '../tree/node';

/** From this many calls to one hop, none of them half of its time, the number of calls is the cause. */
const MANY_CALLS = 4;

const sumUs = (timeSpent: TimeSpent[]) => sumBy(timeSpent, (spent) => spent.us);

/** Whether the time was lost inside the caller although a call's span covers it: in its pool, or with the answer at hand. */
function isCallersOwn(spent: TimeSpent): boolean {
  const { node, kind } = spent;
  if (kind !== 'own' || node.span.origin !== 'sdk') return false;
  return (node.span.failure !== 'rejected' && queue.matches(spent)) || tookAnswerLate(node);
}

const wentToCallee = (spent: TimeSpent): boolean => isCall(spent.node) && !isCallersOwn(spent);

/** The span that stands for one call of a hop, whichever end of it spent the time. */
function callOf(spent: TimeSpent): SpanNode {
  const { node, entry } = spent;
  if (wentToCallee(spent)) return node;
  return entry.parent && isCall(entry.parent) ? entry.parent : entry;
}

/** Hops by the time that they took, longest first. */
export function rankHops(timeSpent: TimeSpent[]): HopTime[] {
  // A call whose server span is missing still belongs with the calls that have theirs.
  const serviceAt = new Map<string, string>();
  const destinationOf = ({ span }: SpanNode) => `${span.service}\n${span.peer}\n${span.address}`;
  for (const { node } of timeSpent)
    if (node.span.peer && answerOf(node)) serviceAt.set(destinationOf(node), calleeOf(node));

  const hops = new Map<string, HopTime>();
  for (const spent of timeSpent) {
    const { node, entry } = spent;
    let [caller, service] = [entry.parent?.span.service ?? '', node.span.service];
    if (wentToCallee(spent)) {
      const known = serviceAt.size && !node.children.some(isRemote) ? serviceAt.get(destinationOf(node)) : undefined;
      [caller, service] = [callerOf(node), known ?? calleeOf(node)];
    }
    const key = `${caller}\n${service}`;
    const hop = hops.get(key) ?? { caller, service, us: 0, timeSpent: [] };
    hops.set(key, hop);
    hop.us += spent.us;
    hop.timeSpent.push(spent);
  }
  return [...hops.values()].sort((a, b) => b.us - a.us);
}

/** Describes a hop as the culprit of a wait that lasted `totalUs`. Null if nothing names its callee. */
export function describeCulpritHop(hop: HopTime, totalUs: number): CulpritHop | null {
  const [dominant, timeSpent] = maxBy(groupBy(hop.timeSpent, causeOf), ([, group]) => sumUs(group))!;
  const byCall = [
    ...groupBy(
      hop.timeSpent.filter((spent) => spent.us > 0 || !hop.us),
      callOf,
    ),
  ];
  const [call, ofCall] = maxBy(groupBy(timeSpent, callOf), ([, group]) => sumUs(group))!;
  const spent = maxBy(ofCall, ({ us }) => us)!;

  const succeeded = byCall.filter(([node]) => node.span.failure === 'none');
  const isLoop = succeeded.length >= MANY_CALLS && byCall.every(([, group]) => sumUs(group) < hop.us / 2);
  const cause = isLoop && dominant !== 'queue' ? 'many-calls' : dominant;
  const node = isCall(spent.node) ? spent.node : spent.entry;
  if (!hop.service && node.span.origin !== 'sdk') return null;
  // Calls that left no span at the callee may have ended at a proxy in front of it, so only their address is certain.
  const onlyAddressIsKnown = cause === 'slow-dependency' && node.span.origin === 'sdk';
  const system = wentToCallee(spent) && systemOfUnnamedDatabase(node.span);

  return {
    node,
    spent,
    calls: byCall.map(([each]) => each),
    culprit: {
      service: (onlyAddressIsKnown && calleeOf(node)) || hop.service || node.span.operation,
      caller: hop.caller,
      address: call.span.address,
      ...(system && { system }),
      operation: (habitsOf(spent.node.span).handlerSpan?.test(spent.node.span.name) ? spent.entry : spent.node).span
        .operation,
      spanId: node.span.spanId,
      cause,
      ms: roundedMs(hop.us),
      share: totalUs > 0 ? Math.round(100 * Math.min(1, hop.us / totalUs)) / 100 : 1,
    },
  };
}

/** Who spent the windows' time. */
export function findCulpritIn(windows: SpanWindow[], evidence: Evidence) {
  const budgetUs = windows.reduce((sum, window) => sum + window.toUs - window.fromUs, 0);
  const timeSpent = attributeTime(windows, evidence);
  const hops = rankHops(timeSpent);
  // With no durations to go by, a hop that is named beats one that is not.
  const top = budgetUs > 0 ? hops[0] : (hops.find((hop) => hop.service && hop.caller) ?? hops[0]);
  return { budgetUs, timeSpent, hops, culpritHop: top ? describeCulpritHop(top, budgetUs) : null };
}
