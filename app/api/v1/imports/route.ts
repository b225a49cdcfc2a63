import { z } from 'zod';
import { ApiError, apiRoute } from '@/app/_lib/api';
import { importPartSchema, PART_BYTES } from '@/lib/sources/import';

export const POST = apiRoute({
  summary: 'Import gateway logs or trace files: the body is the next bytes of a file, up to 1,000,000',
  query: importPartSchema,
  response: z.object({
    state: z.enum(['busy', 'taken', 'done']).describe('`busy`: send this part again. `done`: all of it is on disk.'),
    result: z.looseObject({ accepted: z.number(), rejected: z.number(), url: z.string().nullable() }).optional(),
  }),
  async handle({ actions, query, request }) {
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of (request.body ?? []) as AsyncIterable<Uint8Array>) {
      if ((size += chunk.length) > PART_BYTES) throw new ApiError(413, `A part holds at most ${PART_BYTES} bytes.`);
      chunks.push(chunk);
    }
    return actions.importPart(query, Buffer.concat(chunks));
  },
});
