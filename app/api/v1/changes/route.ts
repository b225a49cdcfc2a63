import { z } from 'zod';
import { ApiError, apiRoute, rangeOf, rangeQuery } from '@/app/_lib/api';
import { changesIn } from '@/db/queries/changes/changes';
import { storeChange } from '@/db/writes/changes';
import { CHANGE_KINDS, type Change } from '@/lib/changes/change';
import { parseTime } from '@/lib/time-expression';
import { isoTime } from '@/lib/time-format';
import { DAY_MS } from '@/lib/time-range';
import { withoutTerminalCodes } from '@/lib/terminal-codes';

const oneLine = (text: string) => withoutTerminalCodes(text).replace(/\s+/g, ' ').trim();
const text = (most: number) => z.string().max(most).transform(oneLine).default('');

const changeSchema = z.object({
  time: z.iso.datetime(),
  kind: z.enum(CHANGE_KINDS),
  service: z.string(),
  version: z.string(),
  summary: z.string(),
  url: z.string(),
});

const changeJson = ({ timeMs, ...change }: Change) => ({ time: isoTime(timeMs), ...change });

export const GET = apiRoute({
  summary: 'The deploys and config changes that were reported for a time range, oldest first',
  query: z.object(rangeQuery),
  response: z.object({ changes: z.array(changeSchema) }),
  handle: async ({ db, query }) => ({ changes: (await changesIn(db, rangeOf(query))).map(changeJson) }),
});

export const POST = apiRoute({
  summary: 'Marks a deploy or a config change on charts and in timelines. An ingest token may call it',
  body: z
    .strictObject({
      kind: z.enum(CHANGE_KINDS).default('deploy'),
      service: text(200).describe('Leave it out for a change that concerns every service.'),
      version: text(200),
      summary: text(500),
      url: z
        .url({ protocol: /^https?$/ })
        .max(2000)
        .optional()
        .describe('The page of the pipeline or the commit.'),
      time: z.string().default('now').describe('ISO 8601, or relative.'),
    })
    .refine(({ service, summary }) => service || summary, 'Give a service or a summary'),
  response: changeSchema,
  async handle({ db, body: { time, url = '', ...fields } }) {
    const timeMs = parseTime(time, Date.now());
    if (timeMs === null || timeMs <= 0 || timeMs > Date.now() + DAY_MS)
      throw new ApiError(400, 'time: Expected ISO 8601 or a relative time such as now-5m, at most a day ahead');
    const change = { ...fields, url, timeMs };
    await storeChange(db, change);
    return Response.json(changeJson(change), { status: 201 });
  },
});
