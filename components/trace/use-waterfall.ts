import { useSearchParams } from 'next/navigation';
import { useEffect, useMemo, useState } from 'react';
import { pageLink } from '@/lib/links';
import { outlineOf } from '@/lib/waterfall/outline';
import { START, visibleRows, withRevealed, withRowOpen, type Expansion, type Row } from '@/lib/waterfall/rows';
import { findSpans } from '@/lib/waterfall/search';
import type { Interval, Waterfall } from '@/lib/waterfall/waterfall';
import { clampWindow, openingWindow, parseWindow } from '@/lib/waterfall/zoom';

/** Browsers limit how often a page may rewrite its address, and a held key would pass that limit. */
const ADDRESS_DELAY_MS = 200;

export type WaterfallState = ReturnType<typeof useWaterfall>;

/** What is open, selected, searched for and zoomed to. The last three are kept in the address. */
export function useWaterfall(waterfall: Waterfall, firstSpan: number) {
  const params = useSearchParams();
  const outline = useMemo(() => outlineOf(waterfall), [waterfall]);
  const [expansion, setExpansion] = useState(() => withRevealed(outline, START, firstSpan));
  // An object, so that showing the same span again scrolls to it again.
  const [cursor, setCursor] = useState({ key: firstSpan, span: firstSpan, jumped: true });
  const [zoom, setZoom] = useState(() => parseWindow(params.get('zoom')));
  const [search, setSearch] = useState(params.get('find') ?? '');
  const rows = useMemo(() => visibleRows(outline, expansion), [outline, expansion]);
  const matches = useMemo(() => findSpans(waterfall, search), [waterfall, search]);
  const window = useMemo(() => clampWindow(zoom ?? openingWindow(waterfall), waterfall.totalUs), [zoom, waterfall]);

  const spanId = cursor.span !== firstSpan || params.has('span') ? waterfall.ids[cursor.span] : null;
  useEffect(() => {
    const { pathname } = location;
    const timer = setTimeout(() => {
      const state = { span: spanId, find: search, zoom: zoom && `${zoom.fromUs}-${zoom.toUs}` };
      const address = pageLink(pathname, new URLSearchParams(location.search), state);
      if (pathname === location.pathname && address !== pathname + location.search)
        history.replaceState(null, '', address);
    }, ADDRESS_DELAY_MS);
    return () => clearTimeout(timer);
  }, [spanId, search, zoom]);

  function show(span: number) {
    setExpansion((current) => withRevealed(outline, current, span));
    setCursor({ key: span, span, jumped: true });
  }
  return {
    waterfall,
    outline,
    rows,
    cursor,
    window,
    search,
    matches,
    allOpen: expansion.base === 'all',
    setSearch,
    show,
    select: ({ key, span }: Row) => setCursor({ key, span, jumped: false }),
    setOpen: (row: Row, open: boolean) => setExpansion((current) => withRowOpen(current, row.key, open)),
    zoomTo: (next: Interval) => setZoom(clampWindow(next, waterfall.totalUs)),
    expand(base: Expansion['base']) {
      setExpansion({ ...START, base });
      show(cursor.span);
    },
    showMatch(direction: 1 | -1) {
      const next =
        direction > 0
          ? (matches.find((span) => span > cursor.span) ?? matches[0])
          : (matches.findLast((span) => span < cursor.span) ?? matches.at(-1));
      if (next !== undefined) show(next);
    },
  };
}
