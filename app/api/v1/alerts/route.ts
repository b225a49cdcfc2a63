import { z } from 'zod';
import { apiRoute, rangeOf, rangeQuery } from '@/app/_lib/api';
import { alertOverview } from '@/db/queries/alerts/overview';

export const GET = apiRoute({
  summary: 'Rules with their state, episodes, deliveries, silences and the names of receivers',
  query: z.object(rangeQuery),
  handle: ({ db, actions, query }) => alertOverview(db, actions.alertSetup(), rangeOf(query), Date.now()),
});
