import { useVirtualizer } from '@tanstack/react-virtual';
import clsx from 'clsx';
import {
  useEffect,
  useEffectEvent,
  useMemo,
  useRef,
  useSyncExternalStore,
  type KeyboardEvent,
  type MouseEvent,
} from 'react';
import { afterKey } from '@/lib/waterfall/keys';
import type { Row } from '@/lib/waterfall/rows';
import { extentOf } from '@/lib/waterfall/shapes';
import { scaleWindow } from '@/lib/waterfall/zoom';
import { isInside, placeAt } from './place';
import type { WaterfallState } from './use-waterfall';
import { COLUMNS, WaterfallRow } from './waterfall-row';
import { WaterfallScale } from './waterfall-scale';

const ROWS_ABOVE_TARGET = 6;
const INDENT = { stepPx: 12, mostPx: 132 };

const never = () => () => {};

/** Taller on a phone, where a row has two lines and is pressed with a finger. */
const useRowHeight = () =>
  useSyncExternalStore(
    never,
    () => (innerWidth < 720 ? 38 : 28),
    () => 28,
  );

/** Steps shrink, and then count from the shallowest row on screen, so that any depth leaves room for the names. */
function indentation(levels: number[]): (level: number) => number {
  const deepest = Math.max(1, ...levels);
  const base = deepest > 30 ? Math.min(...levels) : 0;
  const stepPx = Math.min(INDENT.stepPx, INDENT.mostPx / Math.max(1, deepest - base));
  return (level) => Math.round((level - base) * stepPx);
}

/** The rows, of which only those on screen exist. */
export function WaterfallTree({
  state,
  deadlineLabel,
  className,
}: {
  state: WaterfallState;
  deadlineLabel: string;
  className: string;
}) {
  const { waterfall, outline, rows, cursor, window, matches } = state;
  const scroller = useRef<HTMLDivElement>(null);
  const rowPx = useRowHeight();
  const cursorIndex = useMemo(() => rows.findIndex((row) => row.key === cursor.key), [rows, cursor]);
  const matched = useMemo(() => new Set(matches), [matches]);

  // The server draws the top rows, which are what shows until the script has scrolled to the selection.
  const initialRect = { width: 0, height: 24 * rowPx };
  const virtualizer = useVirtualizer({
    count: rows.length,
    getScrollElement: () => scroller.current,
    estimateSize: () => rowPx,
    overscan: 8,
    initialRect,
  });
  useEffect(() => virtualizer.measure(), [virtualizer, rowPx]);

  const scrollToCursor = useEffectEvent((jumped: boolean) => {
    const box = scroller.current!;
    const topPx = cursorIndex * rowPx;
    // Under a long verdict the window may end before the box does.
    const aboveFoldPx = innerHeight - box.getBoundingClientRect().top;
    const seenPx = jumped && aboveFoldPx > 2 * rowPx ? Math.min(box.clientHeight, aboveFoldPx) : box.clientHeight;
    if (cursorIndex < 0 || (topPx >= box.scrollTop && topPx + rowPx <= box.scrollTop + seenPx)) return;
    if (jumped) box.scrollTop = topPx - Math.min(ROWS_ABOVE_TARGET, Math.floor(seenPx / rowPx) - 2) * rowPx;
    else box.scrollTop = topPx < box.scrollTop ? topPx : topPx + rowPx - seenPx;
  });
  useEffect(() => scrollToCursor(cursor.jumped), [cursor, rowPx]);

  const zoomToRow = (row: Row) => state.zoomTo(scaleWindow(extentOf(waterfall, row.group?.members ?? [row.span]), 1.1));
  function onKeyDown(event: KeyboardEvent) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const row = rows[Math.max(0, cursorIndex)]!;
    const move = afterKey(rows, Math.max(0, cursorIndex), event.key);
    if (move && 'index' in move) state.select(rows[move.index]!);
    else if (move) state.setOpen(row, move.open);
    else if (event.key === 'z') zoomToRow(row);
    else return;
    event.preventDefault();
  }
  function onRowClick(event: MouseEvent, row: Row) {
    state.select(row);
    if (row.group || (event.target as Element).closest('[data-toggle]')) state.setOpen(row, !row.open);
  }

  const items = virtualizer.getVirtualItems();
  const indentOf = indentation(items.map(({ index }) => rows[index]!.level));
  return (
    <>
      <WaterfallScale state={state} deadlineLabel={deadlineLabel} />
      <div
        ref={scroller}
        role="tree"
        aria-label="Spans"
        aria-activedescendant={items.some(({ index }) => index === cursorIndex) ? `row${cursor.key}` : undefined}
        tabIndex={0}
        onKeyDown={onKeyDown}
        className={clsx(
          'overflow-x-hidden overflow-y-auto text-xs -outline-offset-2 [scrollbar-gutter:stable]',
          className,
        )}
      >
        <div className="relative isolate" style={{ height: rows.length * rowPx }}>
          {items.map(({ index, start }) => {
            const row = rows[index]!;
            return (
              <div
                key={row.key}
                id={`row${row.key}`}
                role="treeitem"
                aria-level={row.level + 1}
                aria-expanded={row.open}
                aria-selected={index === cursorIndex}
                data-span-id={row.group ? undefined : waterfall.ids[row.span]}
                onClick={(event) => onRowClick(event, row)}
                onDoubleClick={() => zoomToRow(row)}
                className="absolute inset-x-0 flex cursor-pointer items-center select-none hover:bg-sunken/60 aria-selected:bg-sunken/70 aria-selected:shadow-[inset_2px_0_var(--color-accent-mark)] @max-2xl:border-b @max-2xl:pb-2"
                style={{ top: start, height: rowPx }}
              >
                <WaterfallRow
                  outline={outline}
                  row={row}
                  window={window}
                  indentPx={indentOf(row.level)}
                  matched={matched.has(row.span)}
                />
              </div>
            );
          })}
          {waterfall.deadlineUs !== null && isInside(window, waterfall.deadlineUs) && (
            <div className={clsx(COLUMNS.timeline, 'pointer-events-none inset-y-0')}>
              <div
                data-testid="deadline"
                className="absolute inset-y-0 -ml-0.5 w-0.5 bg-timeout-mark @max-2xl:opacity-50"
                style={placeAt(window, waterfall.deadlineUs)}
              />
            </div>
          )}
        </div>
      </div>
    </>
  );
}
