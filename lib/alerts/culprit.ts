import { groupBy, maxBy, preferring } from '@/lib/collections';
import { criticalPath } from '@/lib/diagnosis/culprit/time-spent';
import type { Diagnosis } from '@/lib/diagnosis/diagnosis';
import { gatherEvidence } from '@/lib/diagnosis/culprit/evidence';
import { describeCulpritHop, rankHops } from '@/lib/diagnosis/culprit/hops';
import { durationOf, neverSent } from '@/lib/diagnosis/tree/node';
import type { Culprit } from '@/lib/diagnosis/verdict';
import { endUs } from '@/lib/telemetry/span';
import type { CulpritAndExamples } from './episode';
import type { AlertGroup } from './group';
import type { RequestsToExamine } from './signals/definition';

/** SDKs export every five seconds, so the span at fault often arrives that long after the 504. */
export const SPANS_SETTLE_MS = 7000;
export const MAX_EXAMPLES = 3;

function culpritIn(
  { verdict, corrections, tree }: Diagnosis,
  { service }: AlertGroup,
  wanted: RequestsToExamine,
): Culprit | null {
  const served = corrections.find(({ span }) => span.service === service && span.kind !== 'client');
  const { outcome, culprit } = served ?? verdict;
  if (wanted !== 'slow') return wanted.includes(outcome) ? culprit : null;
  if (outcome === 'timeout') return culprit;
  const request =
    maxBy(
      tree.nodes.filter(({ span }) => span.service === service),
      durationOf,
    ) ?? tree.roots[0]!;
  const [slowest] = rankHops(criticalPath(request, gatherEvidence(tree, [])));
  return describeCulpritHop(slowest!, durationOf(request))?.culprit ?? null;
}

/** A database, or a call that was never sent, has nothing behind it. Any other culprit may be waiting on a later span. */
function isCulpritFinal({ verdict, tree }: Diagnosis): boolean {
  const atFault = tree.nodes.find(({ span }) => span.spanId === verdict.culprit?.spanId)?.span;
  return verdict.confidence === 'high' && !!atFault && (atFault.protocol === 'db' || neverSent(atFault));
}

/** The hop behind most of these traces. `settled` is false while spans still on their way could change it. */
export function mostCommonCulprit(
  diagnoses: Diagnosis[],
  group: AlertGroup,
  wanted: RequestsToExamine,
  nowMs: number,
): CulpritAndExamples & { settled: boolean } {
  const isSettled = (diagnosis: Diagnosis) =>
    isCulpritFinal(diagnosis) || endUs(diagnosis.tree.roots[0]!.span) / 1000 < nowMs - SPANS_SETTLE_MS;
  const blamed = diagnoses.flatMap((diagnosis) => {
    const culprit = culpritIn(diagnosis, group, wanted);
    const isTraced = diagnosis.tree.nodes.some(({ span }) => span.origin === 'sdk');
    return culprit ? [{ culprit, traceId: diagnosis.verdict.traceId, isTraced, settled: isSettled(diagnosis) }] : [];
  });
  const settled = blamed.filter((each) => each.settled);
  // A log line alone stops at the gateway's upstream, so the traced requests speak for it.
  const counted = preferring(settled.length ? settled : blamed, ({ isTraced }) => isTraced);
  const top = maxBy(groupBy(counted, ({ culprit }) => culprit.service).values(), (same) => same.length);
  if (!top) {
    const examples = diagnoses
      .slice(0, MAX_EXAMPLES)
      .map(({ verdict }) => ({ traceId: verdict.traceId, spanId: verdict.request.spanId }));
    return { culprit: null, examples, settled: diagnoses.some(isSettled) };
  }
  const hops = [...groupBy(top, ({ culprit }) => culprit.caller).values()];
  const { service, caller } = maxBy(hops, (same) => same.length)![0]!.culprit;
  return {
    culprit: { service, caller, share: Math.round((100 * top.length) / counted.length) / 100 },
    hurtOtherCallers: hops.length > 1,
    examples: top.slice(0, MAX_EXAMPLES).map(({ traceId, culprit }) => ({ traceId, spanId: culprit.spanId })),
    settled: settled.length > 0,
  };
}
