import type { Interval } from '@/lib/waterfall/waterfall';
import { placeIn } from '../charts/time-axis';

/** The CSS `left` and `width` of an interval on a timeline that shows `window`. */
export const place = (window: Interval, { fromUs, toUs }: Interval) =>
  placeIn({ fromMs: window.fromUs, toMs: window.toUs }, { fromMs: fromUs, toMs: toUs });

/** How far along the timeline a moment is: from 0 to 1 inside the window. */
export const shareOf = ({ fromUs, toUs }: Interval, atUs: number): number => (atUs - fromUs) / (toUs - fromUs);

export const placeAt = (window: Interval, atUs: number) => ({ left: `${shareOf(window, atUs) * 100}%` });

export const isInside = ({ fromUs, toUs }: Interval, atUs: number): boolean => atUs >= fromUs && atUs <= toUs;
