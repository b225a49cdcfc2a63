import { importPartSchema } from '@/lib/sources/import';
import { jsonReply, type Endpoint } from './endpoint';
import { BadRequestError } from './refusal';

/** One part of what `hopwatch import` sends. Only a 200 says that the data is on disk; earlier parts get a 202. */
export const importsEndpoint: Endpoint = {
  async receive(request, body, { imports }) {
    const query = new URL(request.url!, 'http://hopwatch').searchParams;
    const { data: part, error } = importPartSchema.safeParse(Object.fromEntries(query));
    if (error)
      throw new BadRequestError(error.issues.map(({ path, message }) => `${path.join()}: ${message}`).join('; '));
    const reply = await imports.take(part, await body());
    return { ...jsonReply(reply), status: reply.state === 'done' ? 200 : 202 };
  },
};
