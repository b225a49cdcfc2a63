import clsx from 'clsx';
import { formatDuration } from '@/lib/format';
import type { EventKind } from '@/lib/resilience/event';
import type { Outline } from '@/lib/waterfall/outline';
import { intervalOf, type Interval } from '@/lib/waterfall/waterfall';
import { markColor, TONE_TEXT, type Tone } from '../ui/tone';
import { isInside, place, placeAt, shareOf } from './place';

const EVENT_WORDS: Record<EventKind, [word: string, tone: Tone]> = {
  'breaker-transition': ['breaker', 'timeout'],
  'breaker-rejection': ['rejected', 'timeout'],
  'bulkhead-rejection': ['rejected', 'timeout'],
  'rate-limit-rejection': ['rejected', 'timeout'],
  timeout: ['timeout', 'timeout'],
  retry: ['retry', 'degraded'],
  hedge: ['hedge', 'degraded'],
  fallback: ['fallback', 'degraded'],
  'injected-fault': ['injected', 'neutral'],
};

/** A shorter pause is only the time that it takes to try again. */
const LEAST_BACKOFF_MS = 10;
const MOST_DIAMONDS = 50;

/** The pause before a repeated try, a diamond for each resilience event, and a few words for both. */
export function ResilienceMarks({
  outline: { waterfall, retryOf },
  span,
  window,
}: {
  outline: Outline;
  span: number;
  window: Interval;
}) {
  const retry = retryOf.get(span);
  const pauseMs = retry?.backoffsMs[retry.attempts.indexOf(span) - 1] ?? 0;
  const events = waterfall.events[span] ?? [];
  const words = new Map(events.map(({ kind }) => EVENT_WORDS[kind]));
  if (pauseMs >= LEAST_BACKOFF_MS) words.set(`${formatDuration(pauseMs)} backoff`, 'neutral');
  if (!words.size) return null;

  const bar = intervalOf(waterfall, span);
  const pause = { fromUs: bar.fromUs - pauseMs * 1000, toUs: bar.fromUs };
  const [roomBefore, roomAfter] = [shareOf(window, pause.fromUs), 1 - shareOf(window, bar.toUs)];
  // Beside the bar where there is more room, and over it where there is none.
  const shift = (room: number) => ({ flex: `0 1 ${Math.max(0, 1 - room) * 100}%` });
  return (
    <>
      {pauseMs > 0 && (
        <span
          className="absolute top-1/2 -mt-px border-t-2 border-dotted border-degraded-mark"
          style={place(window, pause)}
        />
      )}
      <span
        className={clsx(
          'pointer-events-none absolute inset-0 z-20 flex items-center',
          roomBefore > roomAfter && 'flex-row-reverse',
        )}
      >
        <span style={shift(Math.max(roomBefore, roomAfter))} />
        <span className="mx-1.5 flex shrink-0 gap-1.5 rounded-xs bg-surface px-1 text-[0.6875rem] leading-3.5 font-medium">
          {[...words].map(([word, tone]) => (
            <span key={word} className={TONE_TEXT[tone]}>
              {word}
            </span>
          ))}
        </span>
      </span>
      {events
        .filter(({ atUs }) => isInside(window, atUs))
        .slice(0, MOST_DIAMONDS)
        .map(({ atUs, kind, text }, i) => (
          <span
            key={i}
            title={text}
            className="absolute top-1/2 z-10 size-2 -translate-1/2 rotate-45 ring-1 ring-surface @2xl:size-2.5"
            style={{ ...placeAt(window, atUs), background: markColor(EVENT_WORDS[kind][1]) }}
          />
        ))}
    </>
  );
}
