import { countOf, formatCount, listInWords } from '../format';
import type { Incident } from './incident';

/** The caller to name beside a culprit: none if several waited for it. */
export const onlyCaller = ({ caller, callers = [] }: { caller: string; callers?: string[] }): string =>
  callers.length > 1 ? '' : caller;

/** `inventory → supplier`, or only `supplier` if several services waited for it. */
export function hopName(hop: Pick<Incident, 'caller' | 'service'> & { callers?: string[] }): string {
  const [caller, service] = [onlyCaller(hop), hop.service];
  if (!service) return 'an unnamed upstream';
  return caller && caller !== service ? `${caller} → ${service}` : service;
}

/** `/add-to-cart and 2 other routes`. */
export function routesInWords({ routes }: Pick<Incident, 'routes'>): string {
  const [first = '', ...others] = new Set(routes.map(({ route }) => route || 'an unnamed route'));
  if (others.length > 1) return `${first} and ${countOf(others.length, 'other route')}`;
  return [first, ...others].join(' and ');
}

function callersSentence({ callers }: Incident): string | undefined {
  return callers.length > 1 ? `${callers.length} services waited for it: ${listInWords(callers)}.` : undefined;
}

function instancesSentence({ instances, activeInstances, instancesWithTimeouts }: Incident): string | undefined {
  if (instances.length) {
    const verb = instances.length > 1 ? 'are' : 'is';
    return `Only ${instances.length} of its ${activeInstances} instances ${verb} at fault: ${listInWords(instances)}.`;
  }
  if (activeInstances < 2 || !instancesWithTimeouts) return undefined;
  return instancesWithTimeouts === activeInstances
    ? `Requests timed out on all ${activeInstances} instances.`
    : `Timeouts were seen on ${instancesWithTimeouts} of its ${activeInstances} instances, and none stands out.`;
}

function queuesSentence({ queues, service }: Incident): string | undefined {
  if (!queues.length) return undefined;
  const timeouts = queues.reduce((sum, queue) => sum + queue.timeouts, 0);
  const where = listInWords(queues.map((queue) => queue.service));
  return `${countOf(timeouts, 'request')} timed out waiting in ${where}, behind the requests that waited for ${service}.`;
}

/** What was seen, and what was inferred from it. */
function evidenceSentence({ service, tracedTimeouts, tracedOnRoutes, inferredTimeouts }: Incident): string {
  const inferred = inferredTimeouts ? `; ${formatCount(inferredTimeouts)} more inferred` : '';
  if (tracedTimeouts)
    return `Seen in ${formatCount(tracedTimeouts)} of ${countOf(tracedOnRoutes, 'traced timeout')}${inferred}.`;
  return inferredTimeouts
    ? `None of these timeouts has a trace. They are inferred from other requests, whose calls to ${service} got slow.`
    : 'None of these timeouts has a trace, so the fault may be in this upstream or in something that it calls.';
}

export const TAIL_SAMPLING_WARNING =
  'Rates from spans are probably biased. The traces look tail-sampled: slow and failed requests are kept more often than healthy ones. A gateway’s log gives true rates.';

/** What is known about an incident beyond its culprit and its size, a sentence each. */
export const incidentFacts = (incident: Incident): string[] =>
  [callersSentence, instancesSentence, queuesSentence, evidenceSentence]
    .flatMap((sentence) => sentence(incident) ?? [])
    .concat(incident.biased ? TAIL_SAMPLING_WARNING : []);
