import { z } from 'zod';
import { incidentReport } from '@/db/queries/incidents/incident-report';
import { incidentById, incidents } from '@/db/queries/incidents/incidents';
import { withReasons } from '@/db/queries/reasons/incident-reasons';
import { involves, type Incident } from '@/lib/incidents/incident';
import { incidentJson } from '@/lib/incidents/json';
import { incidentFacts } from '@/lib/incidents/wording';
import { pageLink, traceLink, withRange } from '@/lib/links';
import { isoTime } from '@/lib/time-format';
import { defineTool, rangeOf, scopeInput, ToolError } from '../tool';

function inBrief(incident: Incident, publicUrl: string) {
  const { id, status, start, end, service, caller, timeouts, inferredTimeouts, reason, url } = incidentJson(
    incident,
    publicUrl,
  );
  const why = reason ? { kind: reason.kind, confidence: reason.confidence, summary: reason.summary } : null;
  return { id, status, start, end, service, caller, timeouts, inferredTimeouts, reason: why, url };
}

export const listIncidentsTool = defineTool({
  name: 'list_incidents',
  title: 'List incidents',
  description:
    'Periods of raised timeouts that touch a time range: open ones first, then the latest. `service` is the one at fault. Start here when someone was paged, then call explain_incident.',
  input: scopeInput,
  async answer({ service, route, ...times }, { db, settings: { publicUrl } }) {
    const range = rangeOf(times);
    const found = (await incidents(db, range)).filter((incident) => involves(incident, { service, route }));
    return {
      incidents: (await withReasons(db, found)).map((incident) => inBrief(incident, publicUrl)),
      url: publicUrl + pageLink('/incidents', withRange({ service, route }, range)),
    };
  },
});

export const explainIncidentTool = defineTool({
  name: 'explain_incident',
  title: 'Explain an incident',
  description:
    'One incident: the service at fault, the reason and its evidence, the routes that were hurt, a timeline and example traces.',
  input: z
    .object({
      id: z.string().optional().describe('An id from list_incidents, such as 20261220-1402-3fa9c1.'),
      incidentId: z.string().optional().describe('Another name for `id`.'),
    })
    .refine(({ id, incidentId }) => id ?? incidentId, 'Give the id of an incident'),
  async answer({ id, incidentId }, { db, settings: { publicUrl } }) {
    const found = await incidentById(db, id ?? incidentId!);
    if (!found) throw new ToolError('No incident has this id. Call list_incidents for the ids.');
    const { incident, routes, timeline, verdict } = await incidentReport(db, found);
    const { callers, instances, cause, operation, reason, examples } = incidentJson(incident, publicUrl);
    return {
      ...inBrief(incident, publicUrl),
      callers,
      instances,
      cause,
      operation,
      reason,
      routes,
      facts: incidentFacts(incident),
      exampleVerdict: verdict,
      timeline: timeline.map(({ timeMs, text }) => ({ time: isoTime(timeMs), text })),
      examples: examples.map(({ traceId, spanId }) => ({ traceId, url: publicUrl + traceLink(traceId, spanId) })),
    };
  },
});
