import { z } from 'zod';
import { ApiError, apiRoute } from '@/app/_lib/api';

export const POST = apiRoute({
  summary: 'Sends a test message to a receiver, and says how that went',
  params: z.object({ name: z.string() }),
  async handle({ actions, params }) {
    const delivery = await actions.sendTest(params.name);
    if (!delivery) throw new ApiError(404, 'The config file has no receiver of this name.');
    return delivery;
  },
});
