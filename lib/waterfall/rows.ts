import { childrenOf, type Group, type Outline } from './outline';

export interface Row {
  /** A span's number; for a group, a negative number. */
  key: number;
  /** The span, or a group's first member. */
  span: number;
  group?: Group;
  level: number;
  /** Undefined when there is nothing below it. */
  open?: boolean;
}

export interface Expansion {
  /** What is open where the reader has not chosen. */
  base: 'notable' | 'all';
  chosen: ReadonlyMap<number, boolean>;
  /** A span that shows even from inside a closed fold. */
  revealed: number | null;
}

/** A trace this small fits on a screen or two, and reads best whole. */
const MOST_SHOWN_WHOLE = 40;
/** A closed fold shows its notable members only while they are the exception. */
const MOST_SHOWN_FROM_FOLD = 3;

export const START: Expansion = { base: 'notable', chosen: new Map(), revealed: null };

export const withRowOpen = (expansion: Expansion, key: number, open: boolean): Expansion => ({
  ...expansion,
  chosen: new Map(expansion.chosen).set(key, open),
});

/** Opens whatever hides a span. */
export function withRevealed({ parents }: Outline, expansion: Expansion, span: number): Expansion {
  const chosen = new Map(expansion.chosen);
  for (let above = parents[span]!; above >= 0; above = parents[above]!) chosen.set(above, true);
  return { ...expansion, chosen, revealed: span };
}

export function visibleRows(outline: Outline, { base, chosen, revealed }: Expansion): Row[] {
  const { waterfall, ends, notable } = outline;
  const small = ends.length <= MOST_SHOWN_WHOLE;
  const holds = (span: number, inner: number | null) => inner !== null && span <= inner && inner < ends[span]!;

  function shownWhenClosed({ members }: Group): number[] {
    const few = members.filter((span) => notable[span]).length <= MOST_SHOWN_FROM_FOLD;
    return members.filter((span) => (few && notable[span]) || holds(span, revealed) || holds(span, waterfall.culprit));
  }

  const rows: Row[] = [];
  const stack = [{ items: childrenOf(outline, -1), next: 0 }];
  while (stack.length) {
    const siblings = stack.at(-1)!;
    const item = siblings.items[siblings.next++];
    const level = stack.length - 1;
    if (item === undefined) {
      stack.pop();
    } else if (typeof item === 'number') {
      const wanted = chosen.get(item) ?? (base === 'all' || small || notable[item] === 1);
      const open = ends[item]! > item + 1 ? wanted : undefined;
      rows.push({ key: item, span: item, level, open });
      if (open) stack.push({ items: childrenOf(outline, item), next: 0 });
    } else {
      const span = item.members[0]!;
      const key = -1 - span;
      const open = chosen.get(key) ?? (base === 'all' || !!item.retry);
      rows.push({ key, span, group: item, level, open });
      stack.push({ items: open ? item.members : shownWhenClosed(item), next: 0 });
    }
  }
  return rows;
}
