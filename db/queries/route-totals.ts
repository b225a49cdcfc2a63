import type { TimeRange } from '@/lib/time-range';
import type { Database } from '../engine/database';
import { raw } from '../engine/sql';
import { figuresBy, type Figures } from './figures';
import { servicesInScope, type Scope } from './services';

export interface RouteTotals extends Figures {
  service: string;
  route: string;
}

/** Most timeouts first, then most requests. */
export async function routeTotals(db: Database, range: TimeRange, scope: Scope): Promise<RouteTotals[]> {
  const services = await servicesInScope(db, range, scope.service);
  const routes = await figuresBy<[string, string]>(db, range, { ...scope, services }, { key: raw('(service, route)') });
  return routes
    .filter(({ requests }) => requests > 0)
    .map(({ key: [service, route], ...figures }) => ({ service, route, ...figures }))
    .sort((a, b) => b.timeouts - a.timeouts || b.requests - a.requests || a.route.localeCompare(b.route));
}
