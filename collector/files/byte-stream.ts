import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { wideEncodingOf, type WideEncoding } from './decode-text';

export type Bytes = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** The input cannot be read any further. The message is meant for the user. */
export class UnreadableInput extends Error {}

const asBuffer = (chunk: Uint8Array): Buffer => Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength);

/** At least the first `length` bytes, if there are that many, and the whole stream again. */
async function peek(bytes: Bytes, length: number): Promise<[Buffer, AsyncIterable<Buffer>]> {
  const chunks = (async function* () {
    for await (const chunk of bytes) yield asBuffer(chunk);
  })();
  const taken: Buffer[] = [];
  for (let size = 0; size < length;) {
    const next = await chunks.next();
    if (next.done) break;
    taken.push(next.value);
    size += next.value.length;
  }
  const start = taken.length === 1 ? (taken[0] as Buffer) : Buffer.concat(taken);
  const whole = (async function* () {
    try {
      yield start;
      yield* chunks;
    } finally {
      await chunks.return();
    }
  })();
  return [start, whole];
}

export const isGzip = (start: Buffer): boolean => start[0] === 0x1f && start[1] === 0x8b;

async function* gunzip(bytes: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  try {
    // A failure of either stream surfaces in the loop.
    yield* pipeline(Readable.from(bytes), createGunzip({ chunkSize: 1 << 16 }), () => {});
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw code?.startsWith('Z_') ? new UnreadableInput(`the gzip data is damaged or cut off (${message})`) : error;
  }
}

async function* narrow(bytes: AsyncIterable<Buffer>, encoding: WideEncoding): AsyncIterable<Buffer> {
  const decoder = new TextDecoder(encoding);
  for await (const chunk of bytes) yield Buffer.from(decoder.decode(chunk, { stream: true }));
}

const OTHER_ARCHIVES: [string, string][] = [
  ['504b0304', 'zip'],
  ['28b52ffd', 'zstd'],
  ['fd377a58', 'xz'],
  ['425a6839', 'bzip2'],
];

/** Undoes gzip and UTF-16 and drops a byte-order mark, going by the content alone. */
export async function* plainBytes(bytes: Bytes, layers = 0): AsyncIterable<Buffer> {
  const [start, whole] = await peek(bytes, 4);
  const archive = OTHER_ARCHIVES.find(([magic]) => start.toString('hex', 0, 4) === magic)?.[1];
  if (archive) throw new UnreadableInput(`it is a ${archive} archive: unpack it first (gzip needs no unpacking)`);
  const wide = wideEncodingOf(start);
  // A gzip file may be gzipped once more in transit.
  if (isGzip(start) && layers < 2) return yield* plainBytes(gunzip(whole), layers + 1);
  if (wide) return yield* narrow(whole, wide);
  let skip = start.toString('hex', 0, 3) === 'efbbbf' ? 3 : 0;
  for await (const chunk of whole) {
    yield chunk.subarray(skip);
    skip = 0;
  }
}
