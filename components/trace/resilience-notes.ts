import { formatDuration } from '@/lib/format';
import type { EventKind } from '@/lib/resilience/event';
import type { Outline } from '@/lib/waterfall/outline';
import { intervalOf, type Interval } from '@/lib/waterfall/waterfall';
import type { Tone } from '../ui/tone';
import { shareOf } from './place';

export type Word = [text: string, tone: Tone];

export const EVENT_WORDS: Record<EventKind, Word> = {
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
/** What a narrow timeline holds. The server draws the rows too, and cannot measure them. */
const TIMELINE_LETTERS = 50;
const MARGIN_LETTERS = 3;

export interface ResilienceNotes {
  /** The wait before a repeated try. */
  pause: Interval | null;
  words: Word[];
  /** The side of the bar that the words go on, and its share of the timeline. Null if neither has room. */
  beside: { side: 'left' | 'right'; room: number } | null;
}

/** A few words for a span's backoff and resilience events, and where they fit without covering its bar. */
export function resilienceNotes({ waterfall, retryOf }: Outline, span: number, window: Interval): ResilienceNotes {
  const retry = retryOf.get(span);
  const pauseMs = retry?.backoffsMs[retry.attempts.indexOf(span) - 1] ?? 0;
  const words = new Map(waterfall.events[span]?.map(({ kind }) => EVENT_WORDS[kind]));
  if (pauseMs >= LEAST_BACKOFF_MS) words.set(`${formatDuration(pauseMs)} backoff`, 'neutral');

  const bar = intervalOf(waterfall, span);
  const pause = pauseMs > 0 ? { fromUs: bar.fromUs - pauseMs * 1000, toUs: bar.fromUs } : null;
  const [left, right] = [shareOf(window, (pause ?? bar).fromUs), 1 - shareOf(window, bar.toUs)];
  const room = Math.min(1, Math.max(left, right));
  const fits = [...words.keys()].join(' ').length + MARGIN_LETTERS <= room * TIMELINE_LETTERS;
  return { pause, words: [...words], beside: fits ? { side: left > right ? 'left' : 'right', room } : null };
}
