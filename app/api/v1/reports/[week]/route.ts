import { z } from 'zod';
import { ApiError, apiRoute } from '@/app/_lib/api';
import { weeklyReport } from '@/db/queries/reports/weekly-report';
import { formatNamed } from '@/lib/reports/render/formats';
import { resolveWeek } from '@/lib/reports/week';
import { isZone } from '@/lib/time-format';

const traffic = z.looseObject({
  ...Object.fromEntries(['requests', 'timeouts', 'errors', 'retries', 'fallbacks'].map((name) => [name, z.number()])),
  ...Object.fromEntries(['timeoutRate', 'p50Ms', 'p95Ms', 'p99Ms'].map((name) => [name, z.number().nullable()])),
});
const LISTS = ['slos', 'culprits', 'incidents', 'breakers', 'chronicFallbacks', 'creepingHops', 'todo'];

export const GET = apiRoute({
  summary: 'A weekly report, as JSON or as a file to download',
  params: z.object({
    week: z.string().describe('Such as `2026-W51`, or `last` for the last full week, or `current`.'),
  }),
  query: z.object({
    format: z.enum(['json', 'html', 'markdown', 'md', 'csv']).optional().describe('Makes it a download.'),
    timezone: z.string().refine(isZone, 'Expected an IANA time zone').optional().describe("Default: the config's."),
  }),
  response: z.looseObject({
    week: z.string(),
    timezone: z.string(),
    inProgress: z.boolean(),
    synthetic: z.boolean(),
    summary: z.array(z.string()),
    totals: traffic,
    previous: traffic.nullable(),
    days: z.array(traffic),
    trend: z.array(traffic),
    ...Object.fromEntries(LISTS.map((name) => [name, z.array(z.looseObject({}))])),
  }),
  async handle({ db, actions, params, query }) {
    const options = actions.reportOptions();
    const week = resolveWeek(params.week, query.timezone ?? options.zone, Date.now());
    if ('problem' in week) throw new ApiError(week.missing ? 404 : 400, week.problem);
    const report = await weeklyReport(db, week, options);
    const format = query.format && formatNamed(query.format);
    if (!format) return report;
    return new Response(format.render(report), {
      headers: {
        'content-type': `${format.mediaType}; charset=utf-8`,
        'content-disposition': `attachment; filename="hopwatch-${week.id}.${format.extension}"`,
        'cache-control': 'no-store',
      },
    });
  },
});
