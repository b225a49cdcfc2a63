import type { Diagnosis, SpanNode } from '@/lib/diagnosis/diagnosis';
import { countOf, formatDuration } from '@/lib/format';

const BAR_WIDTH = 24;
const LABEL_WIDTH = 46;
const MAX_ROWS = 12;
const MAX_INDENT = 8;

interface Row {
  node: SpanNode;
  /** Like calls that follow one another are drawn as one. */
  count: number;
  endUs: number;
}

function labelOf({ span, parent }: SpanNode): string {
  if (span.kind !== 'client') return `${span.service} ${span.operation}`;
  const callee =
    span.peer && span.address && span.peer !== span.address && span.origin === 'log'
      ? `${span.peer} (${span.address})`
      : span.peer;
  const repeatsParent = span.operation === parent?.span.operation;
  return `→ ${callee || (span.origin === 'log' ? 'an upstream that was not logged' : '')} ${repeatsParent ? '' : span.operation}`
    .replace(/ +/g, ' ')
    .trim();
}

/** The request, what it waited for, the culprit and its retries, as far as there is room. */
function rowsOf({ tree, verdict, waitingPath, culpritSpanIds }: Diagnosis): { rows: Row[]; hidden: number } {
  const kept = new Set<SpanNode>();
  const keepWithAncestors = (from: SpanNode | undefined): void => {
    for (let node = from ?? null; node && !kept.has(node); node = node.parent) kept.add(node);
  };
  const request = tree.nodes.find((node) => node.span.spanId === verdict.request.spanId);
  const culprit = tree.nodes.find((node) => node.span.spanId === verdict.culprit?.spanId);
  keepWithAncestors(request);
  keepWithAncestors(culprit);
  const isOfRequest = (node: SpanNode): boolean => node.parent === request || waitingPath.has(node.span.spanId);
  const byLength = tree.nodes.filter(isOfRequest).sort((a, b) => b.span.durationUs - a.span.durationUs);
  for (const node of byLength) if (kept.size < MAX_ROWS) keepWithAncestors(node);

  const rows: Row[] = [];
  const isRepeat = (node: SpanNode): boolean =>
    culpritSpanIds.size > 4 && culpritSpanIds.has(node.span.spanId) && node.parent === culprit?.parent;
  let repeats: Row | undefined;
  for (const node of tree.nodes) {
    if (isRepeat(node) && repeats)
      Object.assign(repeats, { count: repeats.count + 1, endUs: Math.max(repeats.endUs, node.endUs) });
    else if (isRepeat(node)) rows.push((repeats = { node, count: 1, endUs: node.endUs }));
    else if (kept.has(node) && !(repeats && node.parent && isRepeat(node.parent) && node.parent !== repeats.node))
      rows.push({ node, count: 1, endUs: node.endUs });
  }
  // A very deep chain keeps its two ends.
  const cut = rows.length > MAX_ROWS * 2 ? rows.splice(MAX_ROWS / 2, rows.length - MAX_ROWS) : [];
  const shown = rows.reduce((sum, row) => sum + row.count, 0);
  return {
    rows,
    hidden: request?.span.origin === 'log' && tree.roots.length > 1 ? cut.length : tree.nodes.length - shown,
  };
}

const fit = (text: string, width: number): string =>
  text.length > width ? `${text.slice(0, width - 1)}…` : text.padEnd(width);

function noteOn({ span }: SpanNode): string {
  if (span.failure === 'none' || span.failure === 'error' || span.failure === 'relayed-timeout') {
    return span.httpStatus ? String(span.httpStatus) : span.failure === 'none' ? '' : 'failed';
  }
  return span.phase === 'unknown' ? span.failure : `${span.failure} (${span.phase})`;
}

/** `█` is the culprit, `▒` other time, and `░` work after the deadline. */
export function textWaterfall(diagnosis: Diagnosis): string[] {
  const { rows, hidden } = rowsOf(diagnosis);
  const fromUs = Math.min(...rows.map((row) => row.node.startUs));
  const lengthUs = Math.max(1, ...rows.map((row) => row.endUs - fromUs));
  const columnOf = (us: number): number => Math.round(((us - fromUs) / lengthUs) * BAR_WIDTH);
  const deadline =
    diagnosis.deadlineUs === null || diagnosis.verdict.outcome === 'degraded'
      ? Infinity
      : columnOf(diagnosis.deadlineUs);

  const lines = rows.map(({ node, count, endUs }) => {
    const isCulprit = diagnosis.culpritSpanIds.has(node.span.spanId);
    const first = Math.min(BAR_WIDTH - 1, columnOf(node.startUs));
    const last = Math.max(first + 1, columnOf(endUs));
    const cell = (column: number): string =>
      column < first || column >= last || node.span.untimed
        ? '·'
        : column >= deadline && column > first
          ? '░'
          : isCulprit
            ? '█'
            : '▒';
    const bar = Array.from({ length: BAR_WIDTH }, (_, column) => cell(column)).join('');
    const label = `${' '.repeat(Math.min(MAX_INDENT, node.depth))}${count > 1 ? `${count} × ` : ''}${labelOf(node)}`;
    const duration = node.span.untimed ? '?' : formatDuration((endUs - node.startUs) / 1000);
    return [
      fit(label, LABEL_WIDTH),
      bar,
      duration.padStart(7),
      noteOn(node),
      count > 1 || node.span.spanId === diagnosis.verdict.culprit?.spanId ? '◀ culprit' : '',
    ]
      .filter(Boolean)
      .join(' ');
  });
  return hidden > 0 ? [...lines, `… and ${countOf(hidden, 'more span')}`] : lines;
}
