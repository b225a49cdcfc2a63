import clsx from 'clsx';
import { formatDuration } from '@/lib/format';
import type { Outline } from '@/lib/waterfall/outline';
import type { Row } from '@/lib/waterfall/rows';
import { emphasisOf, segmentsOf, type Emphasis } from '@/lib/waterfall/shapes';
import { hasFlag, intervalOf, type Interval } from '@/lib/waterfall/waterfall';
import { placeIn } from '../charts/time-axis';
import { markColor } from '../ui/tone';
import { EVENT_CHIPS } from './span-chips';

export const EMPHASIS_COLOR: Record<Emphasis, string> = {
  culprit: markColor('fault'),
  waiting: markColor('accent'),
  other: markColor('neutral'),
};

export const place = (window: Interval, { fromUs, toUs }: Interval) =>
  placeIn({ fromMs: window.fromUs, toMs: window.toUs }, { fromMs: fromUs, toMs: toUs });

export const placeAt = (window: Interval, atUs: number) => ({ left: place(window, { fromUs: atUs, toUs: atUs }).left });

export const isInside = (window: Interval, atUs: number): boolean => atUs >= window.fromUs && atUs <= window.toUs;

function Backoff({
  outline: { waterfall, retryOf },
  span,
  window,
}: {
  outline: Outline;
  span: number;
  window: Interval;
}) {
  const retry = retryOf.get(span);
  const pauseMs = retry?.backoffsMs[retry.attempts.indexOf(span) - 1];
  if (!pauseMs || pauseMs < 1) return null;
  const toUs = intervalOf(waterfall, span).fromUs;
  const text = `${formatDuration(pauseMs)} backoff`;
  return (
    <span
      title={text}
      className="absolute top-1/2 border-t-2 border-dotted border-degraded-mark"
      style={place(window, { fromUs: toUs - pauseMs * 1000, toUs })}
    >
      <span className="absolute -top-2.25 right-full pr-1 text-[0.6875rem] leading-4 whitespace-nowrap text-muted @max-2xl:hidden">
        {text}
      </span>
    </span>
  );
}

/** A row's part of the timeline. */
export function SpanBar({ outline, row, window }: { outline: Outline; row: Row; window: Interval }) {
  const { waterfall } = outline;
  const spans = row.group?.members ?? [row.span];
  const emphasis = emphasisOf(waterfall, spans);
  const segments = segmentsOf(waterfall, spans, window);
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
          className={clsx(bar, 'min-w-0.5 rounded-xs', row.group && 'border-r border-surface')}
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
      {!row.group && <Backoff outline={outline} span={row.span} window={window} />}
      {!row.group &&
        waterfall.events[row.span]
          ?.filter(({ atUs }) => isInside(window, atUs))
          .map(({ atUs, kind, text }, i) => (
            <span
              key={i}
              title={text}
              className="absolute top-1/2 size-2 -translate-1/2 rotate-45 ring-1 ring-surface @2xl:size-2.5"
              style={{ ...placeAt(window, atUs), background: markColor(EVENT_CHIPS[kind][1]) }}
            />
          ))}
    </>
  );
}
