import type { Episode, Trouble } from '@/lib/overview/episode';
import { OUTCOME_OF_TROUBLE, type Story } from '@/lib/overview/story';
import type { TimeRange } from '@/lib/time-range';
import type { Database } from '../engine/database';
import { culprits } from './culprits';
import { routeTotals, type RouteTotals } from './route-totals';

/** Which route a trouble hurts during its episode (or else the whole range), and which hop is behind it. */
export async function overviewStory(
  db: Database,
  range: TimeRange,
  scope: { service?: string; route?: string },
  { trouble, episode, ...whole }: { trouble: Trouble; episode: Episode | null; routes: RouteTotals[] },
): Promise<Story | null> {
  const routes = episode ? await routeTotals(db, episode, scope) : whole.routes;
  const sum = (rows: RouteTotals[], key: Trouble | 'requests') => rows.reduce((total, row) => total + row[key], 0);
  const worst = routes.find((row) => row[trouble] > sum(routes, trouble) / 2);
  const told = worst ? [worst] : routes;
  const count = sum(told, trouble);
  if (!count) return null;

  const route = worst ? { service: worst.service, route: worst.route } : null;
  const [top] = await culprits(db, episode ?? range, route ?? scope, {
    outcomes: [OUTCOME_OF_TROUBLE[trouble]],
    limit: 1,
  });
  return {
    trouble,
    episode,
    route,
    count,
    share: count / sum(told, 'requests'),
    culprit: top
      ? {
          service: top.service,
          caller: top.caller,
          cause: top.cause,
          share: Math.min(1, top.count / count),
          example: top.examples[0],
        }
      : null,
  };
}
