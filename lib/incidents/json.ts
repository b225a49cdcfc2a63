import { withFullUrls } from '../reasons/reason';
import { isoTime } from '../time-format';
import { incidentLink, type Incident } from './incident';

/** Public: the API and `hopwatch diagnose --json --incidents` give it. With no `publicUrl`, `url` is only a path. */
export function incidentJson(incident: Incident, publicUrl = '') {
  const { startMs, endMs, lastTimeoutMs, examples, verdictHops: _, ...fields } = incident;
  return {
    ...fields,
    reason: incident.reason ? withFullUrls(incident.reason, publicUrl) : null,
    url: publicUrl + incidentLink(incident.id),
    start: isoTime(startMs),
    end: endMs === null ? null : isoTime(endMs),
    lastTimeout: isoTime(lastTimeoutMs),
    examples: examples.map(({ traceId, spanId }) => ({ traceId, spanId })),
  };
}
