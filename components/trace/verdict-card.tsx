import type { ReactNode } from 'react';
import type { Verdict } from '@/lib/diagnosis/verdict';
import { formatDuration, formatShare } from '@/lib/format';
import { CAUSE_LABELS } from '../ui/cause-label';
import { Facts } from '../ui/facts';
import { HopLabel } from '../ui/hop-label';

function Column({ title, children }: { title: string; children: ReactNode }) {
  return (
    <div className="min-w-0 flex-1 px-4 py-3 wrap-anywhere">
      <h2 className="mb-1 font-semibold">{title}</h2>
      {children}
    </div>
  );
}

/** Whose timer fired, who spent the time, the evidence, and what to do. `onShow` selects a span. */
export function VerdictCard({ verdict, onShow }: { verdict: Verdict; onShow: (spanId: string) => void }) {
  const { culprit, firedBy, findings, nextSteps, confidence, caveats } = verdict;
  if (verdict.outcome === 'ok' && !findings.length) return null;
  const showing = (spanId: string | undefined, children: ReactNode) =>
    spanId ? (
      <button onClick={() => onShow(spanId)} className="link text-left">
        {children}
      </button>
    ) : (
      children
    );
  return (
    <section
      aria-label="Verdict"
      className="flex rounded-lg border bg-surface max-lg:flex-col max-lg:divide-y lg:divide-x"
    >
      {verdict.outcome !== 'ok' && (
        <Column title="Verdict">
          <Facts
            facts={[
              [
                'At fault',
                culprit ? showing(culprit.spanId, <HopLabel {...culprit} atFault />) : 'The input names no upstream',
              ],
              [
                'Cause',
                culprit &&
                  `${CAUSE_LABELS[culprit.cause]}, ${formatDuration(culprit.ms)} (${formatShare(culprit.share)})`,
              ],
              [
                'Timer',
                firedBy && showing(firedBy.spanId, `${firedBy.service}, after ${formatDuration(firedBy.afterMs)}`),
              ],
              ['Phase', firedBy?.phase !== 'unknown' && firedBy?.phase],
              [
                'Confidence',
                <>
                  {confidence}
                  {caveats.length > 0 && <span className="text-muted">: {caveats.join(' ')}</span>}
                </>,
              ],
            ]}
          />
        </Column>
      )}
      {findings.length > 0 && (
        <Column title="Findings">
          <ul className="flex flex-col gap-1">
            {findings.map(({ message, spanIds }, i) => (
              <li key={i}>
                {message} {spanIds[0] && <span className="text-muted">{showing(spanIds[0], 'Show')}</span>}
              </li>
            ))}
          </ul>
        </Column>
      )}
      {nextSteps.length > 0 && (
        <Column title="Check next">
          <ol className="flex list-decimal flex-col gap-1 pl-4 marker:text-muted">
            {nextSteps.map((step, i) => (
              <li key={i}>{step}</li>
            ))}
          </ol>
        </Column>
      )}
    </section>
  );
}
