'use client';
import clsx from 'clsx';
import { useMemo } from 'react';
import { timeTicks } from '@/lib/charts/ticks';
import type { TimeRange } from '@/lib/time-range';
import { useZone } from '../ui/time';

/** The CSS `left` and `width` of a window, clipped to the range that its container spans. */
export function placeIn(range: TimeRange, window: TimeRange): { left: string; width: string } {
  const percent = (ms: number) => Math.min(1, Math.max(0, (ms - range.fromMs) / (range.toMs - range.fromMs))) * 100;
  return { left: `${percent(window.fromMs)}%`, width: `${percent(window.toMs) - percent(window.fromMs)}%` };
}

export function TimeAxis({ range: { fromMs, toMs } }: { range: TimeRange }) {
  const zone = useZone();
  const ticks = useMemo(() => timeTicks({ fromMs, toMs }, zone, 8), [fromMs, toMs, zone]);
  return (
    <div
      aria-hidden
      className="@container relative h-5 border-t border-line-strong text-[0.6875rem] text-muted tabular-nums"
    >
      {ticks.map(({ ms, label }, i) => (
        <span
          key={ms}
          className={clsx('absolute -translate-x-1/2 whitespace-nowrap', i % 2 && '@max-md:hidden')}
          style={{ left: `min(${((ms - fromMs) / (toMs - fromMs)) * 100}%, 100% - 0.75rem)` }}
        >
          {label}
        </span>
      ))}
    </div>
  );
}
