import type { TimeRange } from '@/lib/time-range';
import type { Database } from '../engine/database';
import { raw } from '../engine/sql';
import { culprits, type RankedCulprit } from './culprits';
import { figuresBy, NO_FIGURES, type Figures } from './figures';
import { servicesInScope, type Scope } from './services';

export interface Summary extends Figures {
  /** Whose requests these are. */
  services: string[];
  culprits: RankedCulprit[];
}

export async function summary(db: Database, range: TimeRange, scope: Scope): Promise<Summary> {
  const services = await servicesInScope(db, range, scope.service);
  const [[total], ranked] = await Promise.all([
    figuresBy<string>(db, range, { ...scope, services }, { key: raw("'all'") }),
    culprits(db, range, { ...scope, services }),
  ]);
  const { key: _key, ...figures } = total ?? { key: '', ...NO_FIGURES };
  return { ...figures, culprits: ranked, services };
}
