import type { Waterfall } from './waterfall';

/** Spans whose id is `text`, or whose service, operation, peer, status and failure hold every word of it. */
export function findSpans({ labels, labelOf, ids }: Waterfall, text: string): number[] {
  const wanted = text.trim().toLowerCase();
  if (!wanted) return [];
  const words = wanted.split(/\s+/);
  const matching = labels.map(({ service, operation, peer, httpStatus, failure }) => {
    const told =
      `${service} ${operation} ${peer} ${httpStatus || ''} ${failure === 'none' ? '' : failure}`.toLowerCase();
    return words.every((word) => told.includes(word));
  });
  const found: number[] = [];
  labelOf.forEach((label, span) => (matching[label] || ids[span] === wanted) && found.push(span));
  return found;
}
