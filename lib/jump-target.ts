import { parseTraceparent } from './telemetry/ids';

export type JumpTarget = { traceId: string; spanId?: string } | { requestId: string };

/** What pasted text points at. It may come with its header's or field's name, in quotes, or inside a link. */
export function parseJumpTarget(text: string): JumpTarget | null {
  const link = /\/traces?\/([0-9a-f]{32})\b/i.exec(text);
  if (link) return { traceId: link[1]!.toLowerCase(), spanId: /[?&]span=([0-9a-f]{16})\b/.exec(text)?.[1] };
  const value = text
    .trim()
    .replace(/^["']?[\w.-]{0,30}(?:traceparent|id)["']?\s*[:=]\s*/i, '')
    .replace(/^["']|["']?,?$/g, '');
  if (!value || value.length > 200 || /\s/.test(value)) return null;
  return (
    parseTraceparent(value) ?? (/^[0-9a-f]{32}$/i.test(value) ? { traceId: value.toLowerCase() } : { requestId: value })
  );
}

/** Whether text is so like an id that pasting it outside any field should jump, unasked. */
export function looksLikeId(text: string): boolean {
  const target = text.length < 2000 ? parseJumpTarget(text) : null;
  return !!target && ('traceId' in target || /^(?=.*\d)[\w=.:+-]{8,}$/.test(target.requestId));
}
