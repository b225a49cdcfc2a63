import clsx from 'clsx';
import type { Outline } from '@/lib/waterfall/outline';
import type { Row } from '@/lib/waterfall/rows';
import { emphasisOf, segmentsOf, type Emphasis } from '@/lib/waterfall/shapes';
import { hasFlag, type Interval } from '@/lib/waterfall/waterfall';
import { markColor } from '../ui/tone';
import { place } from './place';

export const EMPHASIS_COLOR: Record<Emphasis, string> = {
  culprit: markColor('fault'),
  waiting: markColor('accent'),
  other: markColor('neutral'),
};

/** A row's part of the timeline. */
export function SpanBar({ outline, row, window }: { outline: Outline; row: Row; window: Interval }) {
  const { waterfall } = outline;
  const spans = row.group?.members ?? [row.span];
  const emphasis = emphasisOf(waterfall, spans);
  const segments = segmentsOf(waterfall, spans, window);
  // Drawn above the deadline's line, which would hide it.
  const isSliver = ({ fromUs, toUs }: Interval) => !row.group && toUs - fromUs < (window.toUs - window.fromUs) / 100;
  const late = spans.some((span) => hasFlag(waterfall, span, 'late'));
  const bar = clsx(
    'absolute top-1/2 -translate-y-1/2',
    emphasis === 'other' || row.group?.retry ? 'h-1 @2xl:h-1.5' : 'h-1 @2xl:h-3',
  );
  return (
    <>
      {segments.map((segment, i) => (
        <span
          key={i}
          data-testid="bar"
          className={clsx(
            bar,
            'min-w-0.5 rounded-xs',
            row.group && 'border-r border-surface',
            isSliver(segment) && 'z-10',
          )}
          style={{ ...place(window, segment), background: EMPHASIS_COLOR[emphasis] }}
        />
      ))}
      {late && segments.length > 0 && (
        <span
          data-testid="after-deadline"
          className={clsx(bar, 'hatched')}
          style={place(window, {
            fromUs: Math.max(waterfall.deadlineUs!, segments[0]!.fromUs),
            toUs: segments.at(-1)!.toUs,
          })}
        />
      )}
    </>
  );
}
