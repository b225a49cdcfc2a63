import { groupBy, maxBy } from '@/lib/collections';
import { formatDuration } from '@/lib/format';
import type { Hop, Problem } from '../budgets';
import { keyOfHop } from '../hop-name';
import { formatSetting } from '../setting';
import { routesOf } from './entries';
import { canFit, leastSetting } from './fit-route';
import type { Conflict } from './plan';
import { ancestorsOf, HEADROOM, LEAST_HEADROOM, limitsInside, normalP99Ms, roundUp, type PlanNode } from './plan-node';
import { atWorst, roomIn, timeInside, timeoutAround, wayThrough } from './time-inside';

type Found = Omit<Conflict, 'routes'> & { node: PlanNode; neededMs: number };

const atLeast = atWorst(leastSetting);
const hopNameOf = ({ hop: { caller, callee } }: PlanNode) => ({ caller, callee });
const timeoutInWords = ({ hop }: PlanNode): string => `${hop.caller}'s timeout for ${hop.callee}`;

/** Follows the hop that needs the most time inwards. Says how long one of its tries may take for all to fit. */
function slowestInside(outer: PlanNode, timeoutMs: number): { slow: PlanNode; allowedMs: number } {
  const slow = maxBy(limitsInside(outer), (node) => wayThrough(outer, node, atLeast).calls * atLeast(node))!;
  const { calls, restMs } = wayThrough(outer, slow, atLeast);
  const { attempts, backoffMs } = leastSetting(slow);
  const allowedMs = ((roomIn(outer, timeoutMs) - restMs) / calls - (attempts - 1) * backoffMs) / attempts;
  const passesOn =
    !slow.declared.timeout &&
    limitsInside(slow).length &&
    timeoutAround(slow, timeInside(slow, atLeast)) >= slow.leastMs;
  return passesOn ? slowestInside(slow, allowedMs) : { slow, allowedMs };
}

/** The calls inside a limit need more time than it gives. */
function tooSmall(outer: PlanNode): Found {
  const limitMs = outer.start.timeoutMs;
  const { slow, allowedMs } = slowestInside(outer, limitMs);
  const { caller, callee } = slow.hop;
  const raised = !outer.declared.timeout;
  const neededMs = raised ? outer.planned.timeoutMs : timeoutAround(outer, timeInside(outer, atLeast));
  const latency = normalP99Ms(slow)
    ? `take up to ${formatDuration(normalP99Ms(slow))}`
    : `need ${formatSetting(slow.leastMs)}`;
  const need = slow.declared.timeout
    ? `The policy gives ${caller} ${formatSetting(slow.leastMs)} for ${callee}`
    : `Normal calls from ${caller} to ${callee} ${latency}`;
  const alone = Math.max(normalP99Ms(slow), slow.declared.timeout ? slow.leastMs : 0) >= limitMs;
  const target = allowedMs >= 1 ? formatDuration(slow.declared.timeout ? allowedMs : allowedMs / LEAST_HEADROOM) : '';
  return {
    ...hopNameOf(outer),
    slowHop: hopNameOf(slow),
    raised,
    node: outer,
    neededMs,
    message: `${need}. ${alone ? 'That' : 'With headroom and the rest of the request, that'} cannot fit in ${timeoutInWords(outer)}, which is ${formatSetting(limitMs)}${raised ? '' : ' by policy'}.`,
    choices: [
      `Raise ${timeoutInWords(outer)} to ${formatSetting(neededMs)}${raised ? ', as the plan does' : ', and change its policy'}.`,
      slow.declared.timeout
        ? `Or lower the policy for ${callee}${target && ` to ${target}`}, and make ${callee} faster if its calls need longer.`
        : `Or make ${callee} faster${target && `, so that 99% of its calls end within ${target}`}.`,
    ],
  };
}

/** A declared timeout is followed even if it cuts off normal calls, but not without a warning. */
function policyTooLow(node: PlanNode): Found {
  const limit = formatSetting(node.planned.timeoutMs);
  const neededMs = roundUp(node, HEADROOM * Math.max(node.planned.timeoutMs, normalP99Ms(node)));
  return {
    ...hopNameOf(node),
    slowHop: hopNameOf(node),
    raised: false,
    node,
    neededMs,
    message: `The policy sets ${timeoutInWords(node)} to ${limit}, which cuts off normal calls.`,
    choices: [
      `Raise the policy to ${formatSetting(neededMs)}.`,
      `Or make ${node.hop.callee} faster, so that 99% of its calls end within ${limit}.`,
    ],
  };
}

/** Where the plan needs a decision from a person. Those that it could not resolve come first. */
export function conflictsOf(nodes: PlanNode[], problemsOf: (hop: Hop) => Problem[]): Conflict[] {
  const isStuck = (node: PlanNode) => node.declared.timeout && node.limited && !canFit(node);
  const cutsNormalCalls = (node: PlanNode) =>
    node.planned.timeoutMs < normalP99Ms(node) ||
    problemsOf(node.hop).some(({ tooLow }) => tooLow && node.planned.timeoutMs <= tooLow.limitMs);
  const found = nodes.flatMap((node) => {
    if (!node.limited) return [];
    if (isStuck(node)) return tooSmall(node);
    if (node.declared.timeout) return cutsNormalCalls(node) ? policyTooLow(node) : [];
    // One slow hop may raise several limits around it. The outermost of them is the decision to make.
    const isOutermost = !ancestorsOf(node).some((outer) => outer.tooSmall);
    return node.tooSmall && isOutermost ? tooSmall(node) : [];
  });
  return [...groupBy(found, (each) => keyOfHop(each) + keyOfHop(each.slowHop)).values()]
    .map((same) => {
      const { node: _node, neededMs: _neededMs, ...worst } = maxBy(same, ({ neededMs }) => neededMs)!;
      return { ...worst, routes: routesOf(same.map(({ node }) => node)) };
    })
    .sort((a, b) => Number(a.raised) - Number(b.raised));
}
