import { beforeEach, expect, it } from 'vitest';
import { samplesOf } from '@/collector/metric-samples';
import { incidentReport } from '@/db/queries/incidents/incident-report';
import { incidents } from '@/db/queries/incidents/incidents';
import { alertReason } from '@/db/queries/reasons/alert-reason';
import { incidentExplanation, withReasons } from '@/db/queries/reasons/incident-reasons';
import { explainedDiagnosis } from '@/db/queries/reasons/request-reason';
import { serviceRuntimeOverview } from '@/db/queries/reasons/service-runtime';
import { weeklyReport } from '@/db/queries/reports/weekly-report';
import { loadTrace } from '@/db/queries/traces/trace';
import { alertMessage } from '@/lib/alerts/message';
import { ruleSchema } from '@/lib/alerts/rule';
import { diagnose } from '@/lib/diagnosis/diagnose';
import { incidentMarkdown } from '@/lib/incidents/markdown';
import { resolveWeek } from '@/lib/reports/week';
import { NO_POLICIES } from '@/test/support/policies';
import { spansOfLog } from '../incidents/outages';
import { useStore } from '../support/database';
import { explain } from './explain';
import { END, simulateOutage, START_MS } from './outage-simulator';
import { scenarioNamed } from './scenarios';

const store = useStore();
beforeEach(() => store.clear());
const RANGE = { fromMs: START_MS, toMs: START_MS + END };

async function storeOutage(name, options, { withMetrics = true } = {}) {
  const outage = simulateOutage({ ...scenarioNamed(name), ...options });
  const spans = [...spansOfLog(outage.log), ...outage.spans];
  await store.write({ spans, ...(withMetrics && samplesOf(outage.metrics)) });
  await store.diagnose();
  const [incident] = (await incidents(store.db, RANGE)).sort((a, b) => b.timeouts - a.timeouts);
  return { incident, metrics: outage.metrics, fromFiles: explain({ spans, metrics: outage.metrics }) };
}

it.each([
  'a slow version, rolled out',
  'a surge',
  'retries outlast their trigger',
  'a pod behind the gateway that crashes',
  'a route blocks the event loop',
])('%s has the same reason on the server as from files', async (name) => {
  const { incident, fromFiles } = await storeOutage(name);
  const [{ reason }] = await withReasons(store.db, [incident]);
  const { kind, confidence, route, operation } = fromFiles.incidents()[0].reason;
  expect(reason).toMatchObject({ kind, confidence, route, operation });
});

it('a request that waited for the pool leads to those that held it', async () => {
  const { fromFiles } = await storeOutage('a report holds the pool', { sampling: 1 });
  const expected = fromFiles
    .verdicts()
    .find(({ reason, request }) => reason?.kind === 'pool-exhausted' && request.route === '/list');
  const trace = await loadTrace(store.db, expected.traceId, { factsOnly: true });
  const { diagnosis, timeline } = await explainedDiagnosis(store.db, diagnose(trace));
  expect(diagnosis.verdict).toEqual(expected);
  expect(timeline.rows.filter(({ role }) => role === 'holder').map(({ route }) => route)).toEqual(
    Array(3).fill('/export'),
  );
});

it('metrics that arrive later change the reason, and show on the service', async () => {
  const { incident, metrics } = await storeOutage(
    'garbage collection on one pod',
    { sampling: 0.3 },
    { withMetrics: false },
  );
  expect((await incidentExplanation(store.db, incident)).reason.kind).toBe('stalled');
  await store.write(samplesOf(metrics));
  const { reason, chart } = await incidentExplanation(store.db, incident);
  expect([reason.kind, chart.lines[0].label]).toEqual(['gc-pause', 'pricing-a1']);

  const { instances } = await serviceRuntimeOverview(store.db, RANGE, 'pricing', 10_000);
  expect(instances.map(({ instance, values }) => [instance, values.gcShare > 0.3, values.restarts])).toEqual([
    ['pricing-a0', false, 0],
    ['pricing-a1', true, 0],
    ['pricing-a2', false, 0],
  ]);
});

it('the alert, the post-mortem and the weekly report tell the same reason', async () => {
  const { incident } = await storeOutage('garbage collection on one pod');
  const report = await incidentReport(store.db, incident);
  const { summary } = report.incident.reason;
  expect(summary).toMatch(/^Garbage collection stopped pricing \(pricing-a1\)/);
  expect(incidentMarkdown(report, { baseUrl: 'https://h.example', zone: 'UTC' })).toMatch(
    /\*\*Why:\*\* Garbage collection[^]*## Evidence[^]*<https:..h.example.traces[^]*## Ruled out[^]*## Next checks\s+- Read the GC log/,
  );

  const rule = ruleSchema.parse({ name: 'r', signal: 'timeout_rate', above: 0.01 });
  const culprit = { service: 'pricing', caller: 'front', share: 1 };
  const episode = {
    rule,
    group: {},
    startsMs: incident.lastTimeoutMs,
    endsMs: null,
    value: 0.1,
    total: 100,
    culprit,
    examples: [],
  };
  const reasonOf = (own) => alertReason(store.db, own, incident.lastTimeoutMs + 1000, 600_000);
  const reason = await reasonOf(episode);
  const message = alertMessage({ ...episode, reason }, 'firing', 'https://h.example');
  expect(message.summary).toContain(summary);
  expect(message.reason.evidence[1].url).toMatch(/^https:..h.example.traces/);
  expect(await reasonOf({ ...episode, culprit: { ...culprit, service: 'finder' } })).toBeNull();

  const week = await weeklyReport(store.db, resolveWeek('2026-W10', 'UTC', RANGE.toMs), {
    slos: [],
    policies: NO_POLICIES,
    baseUrl: '',
  });
  expect(week.incidents).toMatchObject([{ reason: { kind: 'gc-pause', summary } }]);
});
