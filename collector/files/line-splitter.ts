import { isUtf8 } from 'node:buffer';
import { decodeLeniently } from './decode-text';

const [LF, CR] = [10, 13];

/**
 * `bytes` must end with a line break. Each line becomes a string of its own: a slice of one big string would keep all
 * of it alive in any cache.
 */
function decodeLines(bytes: Buffer): string[] {
  const [isClean, hasCr] = [isUtf8(bytes), bytes.includes(CR)];
  const lines: string[] = [];
  for (let start = 0; start < bytes.length;) {
    let end = hasCr ? start : bytes.indexOf(LF, start);
    while (bytes[end] !== LF && bytes[end] !== CR) end++;
    // One Latin-1 line must not spoil its UTF-8 neighbours.
    lines.push(isClean ? bytes.toString('utf8', start, end) : decodeLeniently(bytes.subarray(start, end)));
    start = end + (bytes[end] === CR && bytes[end + 1] === LF ? 2 : 1);
  }
  return lines;
}

/** Cuts chunks of bytes into lines of text. */
export class LineSplitter {
  private pending: Buffer[] = [];
  private pendingBytes = 0;

  /** The lines that this chunk completes. */
  push(chunk: Buffer): string[] {
    // A carriage return at the very end may be half of a CRLF.
    const lastBreak = Math.max(chunk.lastIndexOf(LF), chunk.length > 1 ? chunk.lastIndexOf(CR, -2) : -1);
    if (lastBreak < 0) {
      this.pending.push(chunk);
      this.pendingBytes += chunk.length;
      return [];
    }
    const lines = decodeLines(Buffer.concat([...this.pending, chunk.subarray(0, lastBreak + 1)]));
    this.pending = [chunk.subarray(lastBreak + 1)];
    this.pendingBytes = chunk.length - lastBreak - 1;
    return lines;
  }

  /** The start of the line in hand, once it is longer than `maxBytes`; else null. The rest follows as a line. */
  takeLongPiece(maxBytes: number): string | null {
    if (this.pendingBytes <= maxBytes) return null;
    const bytes = Buffer.concat(this.pending);
    let end = bytes.length - 1;
    // Not inside a UTF-8 sequence.
    while (end > bytes.length - 4 && (bytes[end] as number) >> 6 === 2) end--;
    this.pending = [bytes.subarray(end)];
    this.pendingBytes = bytes.length - end;
    return decodeLeniently(bytes.subarray(0, end));
  }

  /** What followed the last line break. */
  end(): string {
    const rest = decodeLeniently(Buffer.concat(this.pending));
    this.pending = [];
    this.pendingBytes = 0;
    return rest;
  }
}
