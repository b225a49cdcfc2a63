// `toString(16)` is slow on words above 2^31, and every log line needs ids.
const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));
const hex32 = (word: number): string =>
  HEX[word >>> 24]! + HEX[(word >>> 16) & 255] + HEX[(word >>> 8) & 255] + HEX[word & 255];

function avalanche(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return word ^ (word >>> 16);
}

/** 32 hex digits that depend only on `text`. Stored ids come from it, so it must never change. Not cryptographic. */
export function derivedId(text: string): string {
  let a = 0x9e3779b9;
  let b = 0x7f4a7c15;
  let c = 0x243f6a88;
  let d = 0x13198a2e ^ text.length;
  for (let i = 0; i < text.length; i++) {
    a = Math.imul(a ^ text.charCodeAt(i), 0xcc9e2d51);
    a = (a << 15) | (a >>> 17);
    b = Math.imul(b + a, 0x1b873593);
    b = (b << 13) | (b >>> 19);
    c = Math.imul(c ^ b, 0x27d4eb2f);
    c = (c << 17) | (c >>> 15);
    d = Math.imul(d + c, 0x165667b1);
    d = (d << 11) | (d >>> 21);
  }
  a = avalanche(a + avalanche(d + avalanche(c + avalanche(b))));
  b = avalanche(b + a);
  c = avalanche(c + b);
  d = avalanche(d + c);
  return hex32(a) + hex32(b) + hex32(c) + hex32(d);
}

/**
 * The trace id of a log line that has only a request id, so that two gateways in a row agree on it.
 * An id of 128 bits is used as it is, since many set-ups pass it on as the trace id.
 */
export function traceIdOfRequestId(requestId: string): string {
  const digits = requestId.replaceAll('-', '').toLowerCase();
  return /^[0-9a-f]{32}$/.test(digits) ? digits : derivedId(requestId);
}

/** Reads a W3C `traceparent` header. */
export function parseTraceparent(header: string): { traceId: string; spanId: string } | null {
  const [, traceId, spanId] =
    /^[0-9a-f]{2}-([0-9a-f]{32})-([0-9a-f]{16})-[0-9a-f]{2}/.exec(header.trim().toLowerCase()) ?? [];
  return traceId && spanId && /[^0]/.test(traceId) ? { traceId, spanId } : null;
}
