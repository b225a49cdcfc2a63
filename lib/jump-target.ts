import { parseTraceparent } from './telemetry/ids';

export interface JumpTarget {
  /** A trace id or a request id. */
  id: string;
  spanId?: string;
}

/** What pasted text points at. It may come with its header's or field's name, in quotes, or inside a link. */
export function parseJumpTarget(text: string): JumpTarget | null {
  if (text.length > 2000) return null;
  const link = /\/traces?\/([0-9a-f]{32})\b/i.exec(text);
  if (link) return { id: link[1]!.toLowerCase(), spanId: /[?&]span=([0-9a-f]{16})\b/.exec(text)?.[1] };
  const value = text
    .trim()
    .replace(/^["']?[\w.-]{0,30}(?:traceparent|id)["']?\s*[:=]\s*/i, '')
    .replace(/^["']|["']?,?$/g, '');
  if (!value || /\s/.test(value)) return null;
  // A traceparent's span id is its sender's, which says nothing of where the fault is.
  return { id: parseTraceparent(value)?.traceId ?? value };
}

/** Whether text is so like an id that pasting it should jump, unasked. */
export function looksLikeId(text: string): boolean {
  return /^(?=.*\d)[\w=.:+-]{8,}$|^[a-f]{32}$/.test(parseJumpTarget(text)?.id ?? '');
}
