import { isUtf8 } from 'node:buffer';

const WINDOWS_1252 = new TextDecoder('windows-1252');

/** Logs pass on whatever bytes a client sent. What is not UTF-8 is read as Latin-1, so nothing is lost. */
export const decodeLeniently = (bytes: Buffer): string =>
  isUtf8(bytes) ? bytes.toString('utf8') : WINDOWS_1252.decode(bytes);

export type WideEncoding = 'utf-16le' | 'utf-16be';

/** By the byte-order mark or, without one, by the zero bytes that ASCII text has in UTF-16. */
export function wideEncodingOf(start: Buffer): WideEncoding | null {
  if (start[0] === 0xff && start[1] === 0xfe) return 'utf-16le';
  if (start[0] === 0xfe && start[1] === 0xff) return 'utf-16be';
  if (start.length < 4) return null;
  if (start[0] && !start[1] && start[2] && !start[3]) return 'utf-16le';
  return !start[0] && start[1] && !start[2] && start[3] ? 'utf-16be' : null;
}
