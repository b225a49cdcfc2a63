import { z } from 'zod';
import { explainedDiagnosis } from '@/db/queries/reasons/request-reason';
import { findTraceId, loadTrace } from '@/db/queries/traces/trace';
import { diagnose } from '@/lib/diagnosis/diagnose';
import type { Diagnosis } from '@/lib/diagnosis/diagnosis';
import { parseJumpTarget } from '@/lib/jump-target';
import { traceLink } from '@/lib/links';
import { withFullUrls } from '@/lib/reasons/reason';
import { noSuchTrace } from '@/lib/sources/trace-store';
import { defineTool, ToolError } from '../tool';

const MOST_SPANS = 10;

/** The spans that the request waited for, in the order in which they began. Of many, the culprit's and the longest. */
function waitingSpans({ tree, waitingPath, verdict }: Diagnosis) {
  const rank = ({ spanId, durationUs }: { spanId: string; durationUs: number }) =>
    spanId === verdict.culprit?.spanId ? Number.MAX_SAFE_INTEGER : durationUs;
  const spans = tree.nodes.map(({ span }) => span).filter(({ spanId }) => waitingPath.has(spanId));
  const kept = new Set(spans.toSorted((a, b) => rank(b) - rank(a)).slice(0, MOST_SPANS));
  return spans
    .filter((span) => kept.has(span))
    .map(({ spanId, service, kind, operation, peer, durationUs, untimed, failure, failureDetail }) => ({
      spanId,
      service,
      kind,
      operation,
      durationMs: untimed ? null : durationUs / 1000,
      ...(peer && { peer }),
      ...(failure !== 'none' && { failure, failureDetail }),
    }));
}

export const explainTraceTool = defineTool({
  name: 'explain_trace',
  title: 'Explain a trace',
  description:
    'The verdict on one request: whose timer fired, which hop spent the time, how sure that is, what to do next, and the spans that the request waited for.',
  input: z.object({ traceId: z.string().max(500).describe('A trace id, a traceparent header or a request id.') }),
  async answer(input, { db, actions, settings: { publicUrl } }) {
    const id = parseJumpTarget(input.traceId)?.id ?? '';
    const traceId = (await findTraceId(db, id)) ?? id;
    const { links, problems } = await actions.fetchTrace(traceId);
    const trace = await loadTrace(db, traceId, { factsOnly: true });
    if (!trace) throw new ToolError(noSuchTrace(problems));
    const { diagnosis } = await explainedDiagnosis(db, diagnose(trace));
    const { verdict } = diagnosis;
    return {
      verdict: {
        ...verdict,
        reason: verdict.reason && withFullUrls(verdict.reason, publicUrl),
        findings: verdict.findings.map(({ kind, message }) => ({ kind, message })),
      },
      waitedFor: waitingSpans(diagnosis),
      spans: trace.spans.length,
      fetchedFrom: links,
      url: publicUrl + traceLink(verdict.traceId, verdict.culprit?.spanId),
    };
  },
});
