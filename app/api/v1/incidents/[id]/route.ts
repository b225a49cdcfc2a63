import { z } from 'zod';
import { ApiError, apiRoute } from '@/app/_lib/api';
import { askingOnce } from '@/db/asking-once';
import { incidentReport } from '@/db/queries/incidents/incident-report';
import { incidentById } from '@/db/queries/incidents/incidents';
import { incidentMarkdown } from '@/lib/incidents/markdown';
import { incidentJson } from '@/lib/incidents/json';
import { isoTime } from '@/lib/time-format';
import { incidentSchema } from '../incident-json';

const shares = z.object({ value: z.string(), failed: z.number(), healthy: z.number() });

export const GET = apiRoute({
  summary: 'One incident, with its timeline, what its failures share, and a text for a post-mortem',
  params: z.object({ id: z.string() }),
  response: incidentSchema.extend({
    timeline: z.array(z.looseObject({ time: z.iso.datetime(), kind: z.string(), text: z.string() })),
    traits: z.array(z.looseObject({ service: z.string(), key: z.string(), values: z.array(shares) })),
    markdown: z.string(),
  }),
  async handle({ db, params, settings }) {
    const asking = askingOnce(db);
    const incident = await incidentById(asking, params.id);
    if (!incident) throw new ApiError(404, 'No incident has this id.');
    const report = await incidentReport(asking, incident);
    return {
      ...incidentJson(report.incident, settings.publicUrl),
      timeline: report.timeline.map(({ timeMs, ...moment }) => ({ time: isoTime(timeMs), ...moment })),
      traits: report.shared.commonAttributes,
      markdown: incidentMarkdown(report, { baseUrl: settings.publicUrl, zone: settings.timezone }),
    };
  },
});
