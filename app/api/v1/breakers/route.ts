import { z } from 'zod';
import { apiRoute, rangeOf, rangeQuery } from '@/app/_lib/api';
import { breakerTransitions } from '@/db/queries/resilience/breakers';
import { BREAKER_STATES } from '@/lib/resilience/event';

const transition = z.object({
  time: z.string(),
  service: z.string(),
  name: z.string(),
  state: z.enum(BREAKER_STATES),
  instance: z.string(),
  target: z.string().describe('The dependency that the breaker guards; empty if unknown.'),
  library: z.string(),
  traceId: z.string().nullable().describe('The request that set it off, if one is known.'),
});

export const GET = apiRoute({
  summary: 'Transitions of circuit breakers, oldest first',
  query: z.object({ ...rangeQuery, service: z.string().optional() }),
  response: z.object({ transitions: z.array(transition) }),
  handle: async ({ db, query }) => ({
    transitions: (await breakerTransitions(db, rangeOf(query), query.service)).map(
      ({ timeMs, service, name, state, instance, target, library, traceId }) => ({
        time: new Date(timeMs).toISOString(),
        service,
        name,
        state,
        instance,
        target,
        library,
        traceId: traceId || null,
      }),
    ),
  }),
});
