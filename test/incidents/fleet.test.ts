import { describe, expect, it } from 'vitest';
import { incidentFacts } from '@/lib/incidents/wording';
import { COURIER, DATABASE, simulateFleet, tailSampling } from '../support/fleet-simulator';
import { seededRandom } from '../support/seeded-random';
import { findIncidents, OUTAGES, spansOfLog } from './outages';

const incidentsOf = (options) => findIncidents(simulateFleet(options)).incidents;
const SLOW_DATABASE = OUTAGES['a slow database that four services share'];
/** More seeds, for a longer run: HOPWATCH_FLEET_SEEDS=20 npx vitest run test/incidents/fleet */
const SEEDS = Array.from({ length: Number(process.env.HOPWATCH_FLEET_SEEDS ?? 1) }, (_, i) => i + 1);
const SET_UPS = [
  { name: 'all traced, 2 pods', sampling: 1, pods: 2 },
  { name: '10% traced, 6 pods, named upstreams', sampling: 0.1, pods: 6, upstreamNames: true },
  { name: '5% traced with the flag unset, 3 pods', sampling: 0.05, sampledFlag: false },
  { name: 'tail-sampled, across a deploy', sampling: tailSampling, deployMinute: 5 },
];

describe.each(Object.entries(OUTAGES))('%s', (_, { culprits, count = culprits.length, ...outage }) => {
  it.each(SET_UPS)('has the same culprit and exact totals with $name', (setUp) => {
    for (const seed of SEEDS) {
      const fleet = simulateFleet({ ...outage, ...setUp, seed });
      const { incidents, assigned } = findIncidents(fleet);
      const found = incidents.map(({ service }) => service);
      expect(found, `seed ${seed}`).toHaveLength(count);
      expect(culprits, `seed ${seed}`).toEqual(expect.arrayContaining(found));
      expect(assigned.length).toBe(fleet.timeouts);
      const inIncidents = incidents.reduce((sum, { timeouts }) => sum + timeouts, 0);
      expect(inIncidents, `seed ${seed}`).toBeGreaterThan(0.9 * fleet.timeouts);
      expect(inIncidents).toBeLessThanOrEqual(fleet.timeouts);
    }
  });
});

it('gives the same incidents in any order of arrival', () => {
  const fleet = simulateFleet({ ...OUTAGES['two faults in different services'], sampling: 0.2 });
  const spans = [...spansOfLog(fleet.log), ...fleet.spans];
  const random = seededRandom(7);
  const shuffled = spans.map((span) => [random.between(0, 1), span]).sort((a, b) => a[0] - b[0]);
  expect(
    findIncidents(
      fleet,
      shuffled.map(([, span]) => span),
    ).incidents,
  ).toEqual(findIncidents(fleet, spans).incidents);
});

it('says what it saw and what it inferred, and links to traced requests', () => {
  const fleet = simulateFleet({ ...SLOW_DATABASE, sampling: 0.1 });
  const [incident] = findIncidents(fleet).incidents;
  const traced = new Set(fleet.spans.map(({ traceId }) => traceId));
  expect(incident.callers.toSorted()).toEqual(['account', 'browse', 'checkout', 'stock']);
  expect(incident.tracedTimeouts + incident.inferredTimeouts).toBe(fleet.timeouts);
  expect(incident.examples.filter(({ traceId }) => traced.has(traceId))).toHaveLength(3);
  expect(incidentFacts(incident).at(-1)).toMatch(/^Seen in (\d+) of \1 traced timeouts; \d+ more inferred\.$/);
});

it('names the queue as an effect of the fault', () => {
  const [incident] = incidentsOf({ ...OUTAGES['a slow courier that holds every worker'], sampling: 0.3 });
  expect(incident).toMatchObject({ service: COURIER, caller: 'stock', queues: [{ service: 'checkout' }] });
  expect(incident.routes.map(({ route }) => route)).toContain('/checkout/history');
});

describe('a log alone', () => {
  const busy = (pod) => ({ sampling: 0, pods: 12, perSecond: 6, faults: [{ busy: 'checkout', ms: 4000, pod }] });

  it('has one incident for all 12 pods', () => {
    const incidents = incidentsOf(busy());
    expect(incidents).toMatchObject([{ service: 'upstream of /checkout', instances: [], inferredTimeouts: 0 }]);
    expect(incidentFacts(incidents[0])).toContain('Requests timed out on all 12 instances.');
  });

  it.each([false, true])('names one pod (with upstream names: %s)', (upstreamNames) => {
    expect(incidentsOf({ ...busy(4), upstreamNames })).toMatchObject([{ instances: ['10.0.0.5:8080'] }]);
  });

  it('has one incident across a deploy that replaces every address', () => {
    expect(incidentsOf({ ...busy(), deployMinute: 9.5 })).toMatchObject([{ instances: [], activeInstances: 24 }]);
  });
});

describe('instances', () => {
  it.each([1, 0.2])('are named by their id when one differs, with %f traced', (sampling) => {
    expect(incidentsOf({ sampling, faults: [{ busy: 'account', ms: 4000, pod: 2 }] })).toMatchObject([
      { service: 'account', instances: ['account-a2'] },
    ]);
    expect(incidentsOf({ ...OUTAGES['one pod that pauses, two hops down'], sampling })).toMatchObject([
      { service: 'stock', instances: ['stock-a1'] },
    ]);
  });

  it('are not named by chance', () => {
    for (const seed of [1, 2, 3]) {
      const faults = [{ busy: 'stock', ms: 4000, share: 0.5 }];
      expect(incidentsOf({ seed, pods: 12, sampling: 0.1, faults })).toMatchObject([{ instances: [] }]);
    }
  });
});

describe('a missing trace is evidence', () => {
  it.each([
    ['hung', true],
    ['hung', false],
    ['unreachable', true],
  ])('a pod that is %s stays apart from a slow courier (with upstream names: %s)', (kind, upstreamNames) => {
    const faults = [
      { slow: COURIER, ms: 4000, share: 0.8 },
      { [kind]: 'checkout', pod: 0 },
    ];
    const incidents = incidentsOf({ faults, upstreamNames, sampling: 0.2 });
    expect(incidents.toSorted((a, b) => a.service.localeCompare(b.service))).toMatchObject([
      { service: 'checkout', instances: ['10.0.0.1:8080'], inferredTimeouts: 0 },
      { service: COURIER },
    ]);
  });

  it('with no timeout traced, the upstream is named as traces know it', () => {
    const sampling = ({ timedOut, draw }) => !timedOut && draw < 0.1;
    expect(incidentsOf({ sampling, faults: [{ slow: COURIER, ms: 4000, share: 0.5 }] })).toMatchObject([
      { service: 'checkout', tracedTimeouts: 0, inferredTimeouts: 0 },
    ]);
  });
});

it.each([0, 0.05, 1])('finds no incident on a calm day with a deploy, with %f traced', (sampling) => {
  for (const seed of SEEDS) expect(incidentsOf({ seed, sampling, trickle: 0.01, deployMinute: 7 })).toEqual([]);
});

it('keeps a pausing pod apart from a slow courier that is reached through it', () => {
  const faults = [
    { slow: COURIER, ms: 4000, share: 0.5 },
    { paused: 'checkout', pod: 1 },
  ];
  const found = incidentsOf({ faults, perSecond: 8, sampling: 0.5 }).map(({ service }) => service);
  expect(found.toSorted()).toEqual(['checkout', COURIER]);
});

it('blames the database and not the pods that wait for it, when only one statement is slow', () => {
  const faults = [{ slow: DATABASE, operation: 'SELECT users', ms: 4000 }];
  expect(incidentsOf({ faults, sampling: 0.1 })).toMatchObject([
    { service: DATABASE, callers: ['account'], operation: 'SELECT users' },
  ]);
});
