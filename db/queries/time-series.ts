import type { TimeRange } from '@/lib/time-range';
import type { Database } from '../engine/database';
import { raw } from '../engine/sql';
import { stepOf } from '../fragments/time';
import { figuresBy, type Figures } from './figures';
import { servicesInScope, type Scope } from './services';

export interface SeriesPoint extends Figures {
  /** The start of its step. Steps count from the epoch. */
  timeMs: number;
}

/** Oldest first. A step in which nothing happened is absent. Steps under a minute need raw spans. */
export async function timeSeries(db: Database, range: TimeRange, scope: Scope, stepMs: number): Promise<SeriesPoint[]> {
  const services = await servicesInScope(db, range, scope.service);
  const steps = await figuresBy<number>(
    db,
    range,
    { ...scope, services },
    { key: stepOf(raw('time_ms'), stepMs), stepMs },
  );
  return steps.map(({ key, ...figures }) => ({ timeMs: key, ...figures })).sort((a, b) => a.timeMs - b.timeMs);
}
