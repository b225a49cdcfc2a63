import { z } from 'zod';
import { apiRoute, rangeOf, rangeQuery } from '@/app/_lib/api';
import { whatChanged } from '@/db/queries/compare/what-changed';
import { baselineRange, BASELINES } from '@/lib/compare/baselines';

const suspect = z.looseObject({
  service: z.string().describe('The service at fault.'),
  caller: z.string(),
  operation: z.string(),
  addedMs: z.number().describe('Added to the average request.'),
});

export const GET = apiRoute({
  summary: 'What got slower in a time range, against a baseline',
  query: z.object({
    ...rangeQuery,
    baseline: z.enum(BASELINES).default('before'),
    service: z.string().optional().describe('Only traces with a request to it. Default: the entry services.'),
    route: z.string().optional(),
  }),
  response: z.looseObject({
    suspects: z.array(suspect).describe('Worst first; empty when nothing got slower.'),
    baselineTraces: z.number(),
    incidentTraces: z.number(),
    summary: z.string(),
  }),
  handle({ db, query }) {
    const range = rangeOf(query);
    return whatChanged(db, range, baselineRange(range, query.baseline), query);
  },
});
