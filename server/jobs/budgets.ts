import { budgets } from '@/db/queries/budgets/budgets';
import { storeObservations } from '@/db/writes/store-observations';
import { MINUTE_MS } from '@/lib/time-range';
import { askingOnce } from '@/db/asking-once';
import type { Feature } from '../context';
import { repeat } from './repeat';

export const budgetsFeature: Feature = ({ db, log, actions, config: { policies, roles } }) => {
  actions.budgets = async (range) => ({ ...(await budgets(askingOnce(db), range, policies)), policies });
  if (!roles.includes('jobs')) return undefined;
  return repeat((signal) => storeObservations(db, signal), {
    firstAfterMs: 2 * MINUTE_MS,
    everyMs: 15 * MINUTE_MS,
    onError: (error) => log.warn(`Could not sample traces for budgets. ${error.message}`),
  });
};
