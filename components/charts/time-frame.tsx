'use client';
import clsx from 'clsx';
import { GitCompare, List, ZoomIn } from 'lucide-react';
import { useRef, useState, type KeyboardEvent, type PointerEvent, type ReactNode } from 'react';
import { bucketStart, wholeBuckets } from '@/lib/charts/buckets';
import { compareLink, requestsLink, withRange, type RequestParams, type Scope } from '@/lib/links';
import { formatRange } from '@/lib/time-format';
import type { TimeRange } from '@/lib/time-range';
import { useUrlState } from '../filters/use-url-state';
import { BusyBar } from '../ui/busy-bar';
import { ButtonLink } from '../ui/button';
import { useZone } from '../ui/time';
import { useDismiss } from '../ui/use-dismiss';
import { setCrosshair, useCrosshair } from './crosshair';
import { placeIn, TimeAxis } from './time-axis';

export interface TimeFrameProps {
  label: string;
  range: TimeRange;
  stepMs: number;
  /** The start of any one bucket, if buckets are not multiples of `stepMs`. */
  originMs?: number;
  height: number;
  /** Narrows the requests that a click leads to, beyond the URL's scope. */
  requests?: Scope & RequestParams;
  /** More filters for a click at this height, from 0 (the bottom) to 1: a heatmap's row. */
  requestsAt?: (level: number) => RequestParams;
  tooltip?: (bucketMs: number, level: number) => ReactNode;
  /** Drawn in the gutter, to the left of the plot. */
  gutter?: ReactNode;
  /** The plot. It fills the frame, and spans `wholeBuckets(range)`. */
  children: ReactNode;
}

const DRAG_PX = 5;

/** What every chart over time shares: the axis, the crosshair, a click through to requests, and drag to select. */
export function TimeFrame(props: TimeFrameProps) {
  const { label, stepMs, originMs = 0, height, requests, requestsAt, tooltip, gutter, children } = props;
  const grid = { stepMs, originMs };
  const range = wholeBuckets(props.range, grid);
  const zone = useZone();
  const { scope, go, linkWith, pending } = useUrlState();
  const crosshair = useCrosshair();
  /** The pointer's height, while it is over this chart. */
  const [level, setLevel] = useState<number | null>(null);
  const [selection, setSelection] = useState<{ anchorMs: number; headMs: number; done: boolean } | null>(null);
  const press = useRef<{ x: number; ms: number } | null>(null);
  const root = useRef<HTMLDivElement>(null);
  useDismiss(root, !!selection, () => setSelection(null));

  const inRange = (ms: number) => Math.min(range.toMs - 1, Math.max(range.fromMs, ms));
  const covering = (a: number, b: number) => wholeBuckets({ fromMs: Math.min(a, b), toMs: Math.max(a, b) + 1 }, grid);
  const pointed = crosshair !== null && crosshair === inRange(crosshair) ? covering(crosshair, crosshair) : null;
  const selected = selection && covering(selection.anchorMs, selection.headMs);
  const requestsIn = (window: TimeRange, more?: RequestParams) =>
    requestsLink(withRange(scope, window), { ...requests, ...more });
  const openRequests = (ms: number) => go(requestsIn(covering(ms, ms), requestsAt?.(level ?? 0)));

  function point(event: PointerEvent): number {
    const box = event.currentTarget.getBoundingClientRect();
    const ms = inRange(
      Math.floor(range.fromMs + ((event.clientX - box.left) / box.width) * (range.toMs - range.fromMs)),
    );
    setCrosshair(bucketStart(ms, grid));
    setLevel(Math.min(0.999, Math.max(0, (box.bottom - event.clientY) / box.height)));
    return ms;
  }
  function onPointerDown(event: PointerEvent) {
    if (event.button !== 0) return;
    event.currentTarget.setPointerCapture(event.pointerId);
    press.current = { x: event.clientX, ms: point(event) };
    setSelection(null);
  }
  function onPointerMove(event: PointerEvent) {
    const headMs = point(event);
    if (press.current && (selection || Math.abs(event.clientX - press.current.x) > DRAG_PX))
      setSelection({ anchorMs: press.current.ms, headMs, done: false });
  }
  function onPointerUp(event: PointerEvent) {
    if (!press.current) return;
    const { ms } = press.current;
    press.current = null;
    if (selection) setSelection({ ...selection, done: true });
    // A finger cannot hover, so its tap shows the values and offers the link.
    else if (event.pointerType === 'touch' && !requestsAt) setSelection({ anchorMs: ms, headMs: ms, done: true });
    else openRequests(ms);
  }
  function leave() {
    press.current = null;
    setCrosshair(null);
    setLevel(null);
  }
  function onKeyDown(event: KeyboardEvent) {
    const atMs = pointed?.fromMs ?? range.toMs - stepMs;
    if (event.key === 'Enter') return openRequests(atMs);
    const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!direction) return;
    event.preventDefault();
    const headMs = bucketStart(inRange(atMs + direction * stepMs), grid);
    setCrosshair(headMs);
    setLevel(0);
    setSelection(event.shiftKey ? { anchorMs: selection?.anchorMs ?? atMs, headMs, done: true } : null);
  }

  const beside = (window: TimeRange) => {
    const middle = ((window.fromMs + window.toMs) / 2 - range.fromMs) / (range.toMs - range.fromMs);
    return middle > 0.5 ? 'left-0' : 'right-0';
  };
  return (
    <div ref={root} className="relative pl-12">
      <div className="absolute top-0 left-0 w-12" style={{ height }}>
        {gutter}
      </div>
      <div className="relative" style={{ height }}>
        {children}
        {pointed && (
          <div
            data-testid="crosshair"
            className="absolute inset-y-0 min-w-px bg-ink/12"
            style={placeIn(range, pointed)}
          />
        )}
        {selected && (
          <div
            className="absolute inset-y-0 border-x border-accent-mark bg-accent-mark/15"
            style={placeIn(range, selected)}
          />
        )}
        <div
          role="application"
          aria-label={`${label}. Arrow keys move through time, Shift selects, Enter opens the requests.`}
          tabIndex={0}
          className="absolute inset-0 cursor-crosshair touch-pan-y select-none"
          {...{ onPointerDown, onPointerMove, onPointerUp, onKeyDown }}
          onPointerLeave={leave}
          onPointerCancel={() => setSelection(null)}
          onBlur={leave}
        />
        {pointed && level !== null && !selected && (
          <div
            role="status"
            className={clsx(
              'floating pointer-events-none absolute top-0 z-20 max-w-64 px-2.5 py-1.5 text-xs',
              beside(pointed),
            )}
          >
            <p className="mb-0.5 text-muted">{formatRange(pointed, zone)}</p>
            {tooltip?.(pointed.fromMs, level)}
          </div>
        )}
        {selected && selection.done && (
          <div
            className={clsx(
              'floating absolute top-0 z-20 flex max-w-64 flex-col p-1 text-xs *:justify-start',
              beside(selected),
            )}
            onClick={() => setSelection(null)}
          >
            <p className="px-2 py-1 text-muted">{formatRange(selected, zone)}</p>
            {selection.anchorMs === selection.headMs && (
              <div className="px-2 pb-1">{tooltip?.(selected.fromMs, 0)}</div>
            )}
            {[
              { text: 'Zoom', Icon: ZoomIn, href: linkWith(withRange({}, selected)) },
              { text: 'What changed', Icon: GitCompare, href: compareLink(withRange(scope, selected)) },
              { text: 'Requests', Icon: List, href: requestsIn(selected) },
            ].map(({ text, Icon, href }) => (
              <ButtonLink
                key={text}
                small
                variant="quiet"
                href={href}
                className="text-ink!"
                onNavigate={(event) => {
                  // The menu closes at once, so the frame shows the wait rather than the link.
                  event.preventDefault();
                  go(href);
                }}
              >
                <Icon aria-hidden />
                {text}
              </ButtonLink>
            ))}
          </div>
        )}
      </div>
      <TimeAxis range={range} />
      <BusyBar busy={pending} />
    </div>
  );
}
