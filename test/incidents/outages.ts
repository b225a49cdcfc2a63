import { GatewayLogReader } from '@/collector/formats/gateway-log-reader';
import { diagnoseRequests } from '@/lib/diagnosis/diagnose';
import { groupByTrace } from '@/lib/diagnosis/group-traces';
import { IncidentFinder, timeoutOf } from '@/lib/incidents/from-diagnoses';
import { COURIER, DATABASE } from '../support/fleet-simulator';

/** What is simulated, and the services at fault. */
export const OUTAGES = {
  'a slow database that four services share': {
    faults: [{ slow: DATABASE, ms: 4000, share: 0.4 }],
    culprits: [DATABASE],
  },
  'a slow courier that holds every worker': {
    faults: [{ slow: COURIER, ms: 5000 }],
    workers: { checkout: 2 },
    perPod: 1.6,
    culprits: [COURIER],
  },
  'a courier that is slow, but within the limit, until the queue is not': {
    faults: [{ slow: COURIER, ms: 2500 }],
    workers: { checkout: 1 },
    perPod: 1.6,
    culprits: [COURIER],
  },
  'a report that holds every connection': {
    faults: [{ slow: DATABASE, operation: 'SELECT archive', ms: 25_000 }],
    connections: { checkout: 2 },
    perPod: 1.5,
    culprits: [DATABASE, 'checkout'],
    count: 1,
  },
  'two faults in different services': {
    faults: [
      { slow: COURIER, ms: 4000, share: 0.7 },
      { busy: 'account', ms: 4000, share: 0.8 },
    ],
    culprits: ['account', COURIER],
  },
  'one fault soon after another, on the same route': {
    faults: [
      { slow: DATABASE, ms: 4000, share: 0.4, from: 6, to: 9 },
      { busy: 'browse', ms: 4000, from: 10.5, to: 13 },
    ],
    culprits: [DATABASE, 'browse'],
  },
  // It lasts longer, so that even a small sample has one of its few timeouts.
  'one pod that pauses, two hops down': {
    faults: [{ paused: 'stock', pod: 1, from: 5, to: 13 }],
    perPod: 2,
    culprits: ['stock'],
  },
};

export function spansOfLog(log) {
  const reader = new GatewayLogReader({ window: Infinity });
  for (const line of log.trimEnd().split('\n')) reader.read(line);
  return reader.flush().spans;
}

/** As `hopwatch diagnose` finds them, a day later. */
export function findIncidents(fleet, spans = [...spansOfLog(fleet.log), ...fleet.spans]) {
  const finder = new IncidentFinder();
  for (const span of spans) finder.tally.addSpan(span);
  const diagnoses = groupByTrace({ spans }).flatMap((trace) => diagnoseRequests(trace));
  for (const diagnosis of diagnoses) finder.addLinks(diagnosis);
  const timeouts = diagnoses.filter(({ verdict }) => verdict.outcome === 'timeout').map(timeoutOf);
  const found = finder.finish(() => timeouts, fleet.range.toMs + 86_400_000);
  return { ...found, assigned: timeouts.flatMap((timeout) => found.hopOf(timeout) ?? []) };
}
