import clsx from 'clsx';
import type { Interval, Waterfall } from '@/lib/waterfall/waterfall';
import { markColor, TONE_TEXT } from '../ui/tone';
import { isInside, place, placeAt } from './place';
import { EVENT_WORDS, type ResilienceNotes, type Word } from './resilience-notes';

const MOST_DIAMONDS = 50;

export const Words = ({ words, className }: { words: Word[]; className: string }) =>
  words.length > 0 && (
    <span data-testid="words" className={clsx('truncate text-[0.6875rem] leading-3.5 font-medium', className)}>
      {words.map(([text, tone]) => (
        <span key={text} className={clsx('not-first:ml-0.5', TONE_TEXT[tone])}>
          {text}{' '}
        </span>
      ))}
    </span>
  );

interface Props {
  notes: ResilienceNotes;
  events: Waterfall['events'][number] | undefined;
  window: Interval;
}

/** The pause before a repeated try, a diamond for each resilience event, and the words for both if they fit. */
export function ResilienceMarks({ notes: { pause, words, beside }, events = [], window }: Props) {
  return (
    <>
      {pause && (
        <span
          className="absolute top-1/2 -mt-px border-t-2 border-dotted border-degraded-mark"
          style={place(window, pause)}
        />
      )}
      {beside && words.length > 0 && (
        <span
          className={clsx(
            'pointer-events-none absolute inset-y-0 z-20 flex items-center',
            beside.side === 'left' ? 'left-0 justify-end pr-1.5' : 'right-0 pl-1.5',
          )}
          style={{ width: `${beside.room * 100}%` }}
        >
          <Words words={words} className="rounded-xs bg-surface px-1" />
        </span>
      )}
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
