import { expect, it } from 'vitest';
import { incidentMarkdown } from '@/lib/incidents/markdown';
import { escapeMarkdown } from '@/lib/markdown';
import { incidentTimeline } from '@/lib/incidents/timeline';

const MINUTE = 60_000;
const at = (minute) => Date.parse('2026-03-02T09:00:00Z') + minute * MINUTE;
const incident = {
  ...{ id: '20260302-0920-abcdef', status: 'recovered', startMs: at(20), endMs: at(30), durationMs: 10 * MINUTE },
  ...{ service: 'supplier', caller: 'stock', cause: 'slow-dependency', timeouts: 250 },
  ...{ callers: ['stock'], instances: [], queues: [], tracedTimeouts: 250, tracedOnRoutes: 250 },
  routes: [{ service: 'gateway', route: '/cart', timeouts: 250 }],
  examples: [{ traceId: 'a'.repeat(32), spanId: 'b'.repeat(16), timeMs: at(20), route: '/cart' }],
};
const steps = (retriesAt) =>
  Array.from({ length: 40 }, (_, i) => ({
    ...{ timeMs: at(i), requests: 100, retries: retriesAt(i) },
    timeouts: i === 25 ? 50 : i >= 20 && i <= 30 ? 20 : 0,
  }));
const breaker = (minute, state) => ({
  timeMs: at(minute),
  service: 'stock',
  name: 'b',
  instance: '1',
  state,
  tripped: state === 'open',
});
const input = {
  stepMs: MINUTE,
  steps: steps((i) => (i >= 22 && i <= 30 ? 30 : 2)),
  versions: [-100, 18].map((minute) => ({
    service: 'stock',
    version: `v${minute}`,
    previous: 'v1',
    timeMs: at(minute),
  })),
  transitions: [breaker(23, 'open'), breaker(24, 'closed'), breaker(26, 'open'), breaker(32, 'closed')],
};

it('tells an incident in order', () => {
  expect(incidentTimeline(incident, input).map(({ timeMs, text }) => [(timeMs - at(0)) / MINUTE, text])).toEqual([
    [18, 'stock v18 began to serve, after v1'],
    [20, 'First timeout, on /cart'],
    [22, 'Retries rose to 30 for every 100 requests, from 2'],
    [23, 'Breaker b in stock opened (2 times in all)'],
    [25, 'Peak: 50 of 100 requests timed out'],
    [30, 'Recovered: the last timeout, after 10 min'],
    [32, 'Breaker b in stock closed'],
  ]);
});

it('leaves no gap for the name of a breaker that has none', () => {
  const timeline = incidentTimeline(incident, { ...input, transitions: [{ ...breaker(23, 'open'), name: '' }] });
  expect(timeline.find(({ kind }) => kind === 'breaker-open').text).toBe('Breaker in stock opened');
});

it('does not call steady retries a rise, or an open incident recovered', () => {
  const timeline = incidentTimeline({ ...incident, status: 'open', endMs: null }, { ...input, steps: steps(() => 30) });
  expect(timeline.map(({ kind }) => kind).filter((kind) => kind === 'retries' || kind === 'recovery')).toEqual([]);
});

it('writes a post-mortem in the reader’s zone, in which telemetry stays text', () => {
  const route = '/a|b\n# [x](http://example.com) <img src=x>';
  const routes = [{ service: 'gateway', route, timeouts: 250, requests: 1000 }];
  const report = {
    incident: { ...incident, routes },
    routes,
    share: 0.25,
    timeline: [],
    shared: { commonAttributes: [] },
    verdict: null,
  };
  const lines = incidentMarkdown(report, { baseUrl: 'https://hopwatch.example/', zone: 'Asia/Tokyo' }).split('\n');
  expect(lines).toContain('- **Start:** 2026-03-02 18:20:00 (Asia/Tokyo)');
  expect(lines).toContain('- **In Hopwatch:** <https://hopwatch.example/incidents/20260302-0920-abcdef>');
  expect(lines).toContain(String.raw`| gateway | /a\|b \# \[x\](http\://example.com) \<img src=x\> | 250 | 25% |`);
  expect(['- item', '1. item', '1.9.0', '@all'].map(escapeMarkdown)).toEqual([
    '\\- item',
    '1\\. item',
    '1.9.0',
    '@\u2060all',
  ]);
});
