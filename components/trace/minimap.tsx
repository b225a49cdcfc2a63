import { useMemo, useRef, useState, type PointerEvent } from 'react';
import { minimapLanes } from '@/lib/waterfall/shapes';
import type { Interval } from '@/lib/waterfall/waterfall';
import { place, placeAt } from './place';
import { EMPHASIS_COLOR } from './span-bar';
import type { WaterfallState } from './use-waterfall';

const MOST_LANES = 28;

/** The whole trace. A drag zooms to a stretch of it; a click moves the zoomed window there. */
export function Minimap({ state: { waterfall, window, zoomTo } }: { state: WaterfallState }) {
  const lanes = useMemo(() => minimapLanes(waterfall, MOST_LANES), [waterfall]);
  const whole = { fromUs: 0, toUs: waterfall.totalUs };
  const anchorUs = useRef<number | null>(null);
  const [dragged, setDragged] = useState<Interval | null>(null);

  function timeAt({ clientX, currentTarget }: PointerEvent): number {
    const { left, width } = currentTarget.getBoundingClientRect();
    return Math.min(1, Math.max(0, (clientX - left) / width)) * whole.toUs;
  }
  function onPointerDown(event: PointerEvent) {
    event.currentTarget.setPointerCapture(event.pointerId);
    anchorUs.current = timeAt(event);
  }
  function onPointerMove(event: PointerEvent) {
    if (anchorUs.current === null) return;
    const [fromUs, toUs] = [anchorUs.current, timeAt(event)].sort((a, b) => a - b) as [number, number];
    if (toUs - fromUs > whole.toUs / 200) setDragged({ fromUs, toUs });
  }
  function endDrag() {
    anchorUs.current = null;
    setDragged(null);
  }
  function onPointerUp(event: PointerEvent) {
    const halfUs = (window.toUs - window.fromUs) / 2;
    if (anchorUs.current !== null) zoomTo(dragged ?? { fromUs: timeAt(event) - halfUs, toUs: timeAt(event) + halfUs });
    endDrag();
  }

  const shown = dragged ?? window;
  return (
    <div
      role="img"
      aria-label="Minimap of the whole trace"
      title="Drag to zoom"
      className="relative h-8 min-w-32 flex-1 cursor-ew-resize touch-pan-y overflow-hidden rounded-md border bg-sunken select-none"
      {...{ onPointerDown, onPointerMove, onPointerUp }}
      onPointerCancel={endDrag}
    >
      {lanes.map((lane, i) => (
        <div
          key={i}
          className="absolute max-h-0.5 min-w-0.5"
          style={{
            ...place(whole, lane),
            top: `${5 + (i / lanes.length) * 90}%`,
            height: `${90 / lanes.length}%`,
            background: EMPHASIS_COLOR[lane.emphasis],
          }}
        />
      ))}
      {waterfall.deadlineUs !== null && (
        <div className="absolute inset-y-0 w-px bg-timeout-mark" style={placeAt(whole, waterfall.deadlineUs)} />
      )}
      {shown.toUs - shown.fromUs < whole.toUs && (
        <div
          className="absolute inset-y-0 border-x-2 border-ink shadow-[0_0_0_100vw] shadow-surface/70"
          style={place(whole, shown)}
        />
      )}
    </div>
  );
}
