import { hasFlag, labelOf, type Retry, type Waterfall } from './waterfall';

/** The shape of a waterfall's tree, by span number. */
export interface Outline {
  waterfall: Waterfall;
  /** -1 for a root. */
  parents: Int32Array;
  /** The number after a span's last descendant. */
  ends: Int32Array;
  /** 1 where the span or one below it should show from the start: waited for, guilty, orphaned, or with an event. */
  notable: Uint8Array;
  retryOf: Map<number, Retry>;
}

/** Siblings under one heading: the tries of one call, or repeats of one operation. */
export interface Group {
  members: number[];
  retry?: Retry;
}

const FEWEST_TO_FOLD = 5;

export function outlineOf(waterfall: Waterfall): Outline {
  const { depths } = waterfall;
  const count = depths.length;
  const parents = new Int32Array(count);
  const ends = new Int32Array(count);
  const notable = new Uint8Array(count);
  const lastAtDepth: number[] = [];
  depths.forEach((depth, span) => {
    parents[span] = depth ? lastAtDepth[depth - 1]! : -1;
    lastAtDepth[depth] = span;
  });
  for (let span = count - 1; span >= 0; span--) {
    ends[span] ||= span + 1;
    if (hasFlag(waterfall, span, 'waiting') || hasFlag(waterfall, span, 'culprit')) notable[span] = 1;
    if (labelOf(waterfall, span).orphan || waterfall.events[span]) notable[span] = 1;
    const parent = parents[span]!;
    if (parent < 0) continue;
    ends[parent] ||= ends[span]!;
    notable[parent] ||= notable[span]!;
  }
  const retryOf = new Map(waterfall.retries.flatMap((retry) => retry.attempts.map((span) => [span, retry] as const)));
  return { waterfall, parents, ends, notable, retryOf };
}

/** The children of a span (or, of -1, the roots) in order of start. A group stands where its first member would. */
export function childrenOf({ waterfall, ends, retryOf }: Outline, parent: number): (number | Group)[] {
  const children: number[] = [];
  const end = parent < 0 ? ends.length : ends[parent]!;
  for (let child = parent + 1; child < end; child = ends[child]!) children.push(child);
  if (children.length < 2) return children;

  const groups = new Map<Retry | number, Group>();
  const keyOf = (span: number) => retryOf.get(span) ?? waterfall.labelOf[span]!;
  for (const child of children) {
    const group = groups.get(keyOf(child));
    if (group) group.members.push(child);
    else groups.set(keyOf(child), { members: [child], retry: retryOf.get(child) });
  }
  const items: (number | Group)[] = [];
  for (const child of children) {
    const group = groups.get(keyOf(child))!;
    if (group.members.length < (group.retry ? 2 : FEWEST_TO_FOLD)) items.push(child);
    else if (group.members[0] === child) items.push(group);
  }
  return items;
}
