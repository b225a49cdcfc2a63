import { z } from 'zod';
import { apiRoute, readBody } from '@/app/_lib/api';
import { importPartSchema, PART_BYTES } from '@/lib/sources/import';

export const POST = apiRoute({
  summary: 'Import gateway logs or trace files: the body is the next bytes of a file, up to 1,000,000',
  query: importPartSchema,
  response: z.object({
    state: z.enum(['busy', 'taken', 'done']).describe('`busy`: send this part again. `done`: all of it is on disk.'),
    result: z.looseObject({ accepted: z.number(), rejected: z.number(), url: z.string().nullable() }).optional(),
  }),
  handle: async ({ actions, query, request }) => actions.importPart(query, await readBody(request, PART_BYTES)),
});
