import { groupBy, maxBy } from '@/lib/collections';
import type { SpanNode, TraceTree } from '../diagnosis';
import {
  aboutEqual,
  byStart,
  CLOCK_ROUNDING_US,
  CANCEL_DELAY_US,
  durationOf,
  isCall,
  isRemote,
  LOG_CLOCK_SLACK_US,
  wasCutOff,
} from './node';

/** Smaller shifts are rounding, and not worth a reader's attention. */
const NOTABLE_SHIFT_US = 10_000;

/** A callee that begins later than this after its call has a wrong clock: no queue holds a request so long. */
const LONGEST_QUEUE_US = 60_000_000;

const clockOf = ({ span }: SpanNode) => `${span.service}\n${span.instance}\n${span.origin === 'log'}`;

/** Whether a callee of `node`'s process seems to begin before it was called, which only a wrong clock explains. */
function isAheadOfItsCallees(node: SpanNode): boolean {
  const own = [node];
  for (const caller of own) {
    for (const child of caller.children) {
      if (!isRemote(child)) own.push(child);
      else if (child.startUs < caller.startUs - NOTABLE_SHIFT_US) return true;
    }
  }
  return false;
}

/** The shifts that would put `group`, one process's spans under `parent`, where it can have been. */
function possibleShifts(parent: SpanNode, group: SpanNode[]): { least: number; most: number; best: number } {
  const startUs = group[0]!.startUs;
  const lengthUs = maxBy(group, (node) => node.endUs)!.endUs - startUs;
  const least = parent.startUs - startUs;
  const room = durationOf(parent) - lengthUs;
  const { span } = parent;

  // A message may be taken up at any later time, and nothing says that a child with no span kind was waited for.
  if (group[0]!.span.kind === 'consumer' || span.kind === 'producer') return { least, most: Infinity, best: least };
  if (!isCall(parent) && group[0]!.span.kind !== 'server') return { least, most: Infinity, best: least };
  // A callee that is as long as the call began with it, give or take a busy host's delay.
  const isAsLong = aboutEqual(lengthUs, durationOf(parent));
  const withIt = least + Math.max(room, 0) + Math.min(CANCEL_DELAY_US, durationOf(parent));
  if (!wasCutOff(span) && span.failure !== 'relayed-timeout') {
    // Any other may have started late, out of a queue, and may end its span well after it has sent the answer.
    const most = isAsLong ? withIt : least + durationOf(parent);
    return { least, most, best: least + Math.max(0, Math.round(room / 2)) };
  }
  if (isAsLong) return { least, most: withIt, best: least };
  // A saturated callee takes a request out of its queue even after the caller has gone.
  const mayHaveQueued = room > 0 || (least >= -LONGEST_QUEUE_US && !group.some(isAheadOfItsCallees));
  return { least, most: mayHaveQueued ? Infinity : least + durationOf(parent), best: least };
}

/** A line with no duration lasts as long as what is known to have happened inside it. */
function extendUntimed(node: SpanNode): void {
  let inner = node;
  while (inner.span.untimed && inner.children.length) inner = maxBy(inner.children, durationOf)!;
  node.endUs = node.startUs + durationOf(inner);
}

/** Moves each process's spans only as far as their callers prove that its clock is wrong. */
export function alignClocks(roots: SpanNode[]): TraceTree['clockShifts'] {
  const shiftByClock = new Map<string, number>();
  const notable = new Map<string, TraceTree['clockShifts'][number]>();
  const pending = roots.toReversed();
  const moved = new Map<SpanNode, number>();
  const move = (node: SpanNode, shiftUs: number) => {
    node.startUs += shiftUs;
    node.endUs += shiftUs;
    moved.set(node, shiftUs);
  };

  for (let parent = pending.pop(); parent; parent = pending.pop()) {
    if (parent.span.untimed) extendUntimed(parent);
    if (!parent.children.length) continue;
    const inherited = moved.get(parent) ?? 0;
    const remote: SpanNode[] = [];
    for (const child of parent.children) {
      if (isRemote(child)) remote.push(child);
      else if (inherited) move(child, inherited);
    }

    for (const [clock, group] of remote.length ? groupBy(remote, clockOf) : []) {
      const { least, most, best } = possibleShifts(parent, group);
      const underLog = parent.span.origin === 'log';
      const works = (shiftUs: number) => shiftUs >= least - CLOCK_ROUNDING_US && shiftUs <= most + CLOCK_ROUNDING_US;
      // If the caller was moved, the callee most likely shares either its error or none.
      const shiftUs = [shiftByClock.get(clock) ?? 0, inherited, 0].find(works) ?? best;
      shiftByClock.set(clock, shiftUs);
      if (!shiftUs) continue;
      for (const node of group) move(node, shiftUs);
      const threshold = underLog || group[0]!.span.origin === 'log' ? LOG_CLOCK_SLACK_US : NOTABLE_SHIFT_US;
      if (Math.abs(shiftUs - inherited) >= threshold && !notable.has(clock)) {
        notable.set(clock, { node: group[0]!, shiftUs: shiftUs - inherited });
      }
    }

    if (remote.length && parent.children.length > 1) parent.children.sort(byStart);
    for (let i = parent.children.length - 1; i >= 0; i--) pending.push(parent.children[i]!);
  }
  return [...notable.values()];
}
