import { z } from 'zod';
import { changesIn } from '@/db/queries/changes/changes';
import { whatChanged } from '@/db/queries/compare/what-changed';
import { diagnosisSampled } from '@/db/queries/diagnoser/diagnoser-status';
import { cutOffCalls } from '@/db/queries/resilience/cut-off-calls';
import { newVersions } from '@/db/queries/services/new-versions';
import { summary } from '@/db/queries/traffic/summary';
import { changeInWords } from '@/lib/changes/change';
import { baselineRange, BASELINES } from '@/lib/compare/baselines';
import { DEPLOY_REACH_MS } from '@/lib/incidents/timeline';
import { overviewLink, pageLink, traceLink, withRange } from '@/lib/links';
import { isoTime } from '@/lib/time-format';
import { defineTool, rangeOf, scopeInput } from '../tool';

export const summaryTool = defineTool({
  name: 'summary',
  title: 'Traffic summary',
  description:
    'Requests, timeouts, errors and latency percentiles over a time range, with the services at fault, worst first.',
  input: scopeInput,
  async answer({ service, route, ...times }, { db, settings: { publicUrl } }) {
    const range = rangeOf(times);
    const [{ culprits, ...figures }, sampled, cutOff] = await Promise.all([
      summary(db, range, { service, route }),
      diagnosisSampled(db, range),
      cutOffCalls(db, range, service),
    ]);
    return {
      from: isoTime(range.fromMs),
      to: isoTime(range.toMs),
      ...figures,
      ...cutOff,
      diagnosisSampled: sampled,
      culprits: culprits.map(({ service, caller, count, inferredTimeouts, exampleTraceId }) => ({
        service,
        caller,
        count,
        inferredTimeouts,
        exampleTraceId,
        url: publicUrl + traceLink(exampleTraceId),
      })),
      url: publicUrl + overviewLink(withRange({ service, route }, range)),
    };
  },
});

export const whatChangedTool = defineTool({
  name: 'what_changed',
  title: 'What changed',
  description:
    'What got slower in a time range against a baseline, worst first, and the deploys and config changes in the range and the hour before it. A change that is near in time is not proof of a cause.',
  input: scopeInput.extend({
    baseline: z.enum(BASELINES).default('before').describe('The period to compare with.'),
  }),
  async answer({ service, route, baseline, ...times }, { db, settings: { publicUrl } }) {
    const range = rangeOf(times);
    const recently = { ...range, fromMs: range.fromMs - DEPLOY_REACH_MS };
    const [{ suspects, drifting: _, ...comparison }, versions, reported] = await Promise.all([
      whatChanged(db, range, baselineRange(range, baseline), { service, route }),
      newVersions(db, recently),
      changesIn(db, recently),
    ]);
    const changes = [
      ...versions.map(({ timeMs, service, version }) => ({ timeMs, text: `${service} ${version} began to serve` })),
      ...reported.map((change) => ({ timeMs: change.timeMs, text: changeInWords(change) })),
    ];
    return {
      ...comparison,
      suspects: suspects.map(({ example, ...suspect }) => ({
        ...suspect,
        exampleTraceId: example.traceId,
        url: publicUrl + traceLink(example.traceId, example.spanId),
      })),
      changes: changes.sort((a, b) => b.timeMs - a.timeMs).map(({ timeMs, text }) => ({ time: isoTime(timeMs), text })),
      url: publicUrl + pageLink('/compare', withRange({ service, route }, range), { baseline }),
    };
  },
});
