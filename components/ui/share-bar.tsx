import { markColor, type Tone } from './tone';

/** A small bar for a table cell. Put the figure beside it: the bar alone says nothing to a screen reader. */
export function ShareBar({ share, tone = 'accent' }: { share: number; tone?: Tone }) {
  const width = share > 0 ? `max(2px, ${Math.min(1, share) * 100}%)` : 0;
  return (
    <span aria-hidden className="inline-block h-1.5 w-12 shrink-0 rounded-full bg-sunken align-middle sm:w-20">
      <span className="block h-full rounded-full" style={{ width, background: markColor(tone) }} />
    </span>
  );
}
