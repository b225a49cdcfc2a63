import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import { createGunzip, createInflate } from 'node:zlib';
import type { Lease } from './byte-budget';
import { BadRequestError, Refusal } from './refusal';

const ZLIB_OPTIONS = { chunkSize: 256 * 1024 };

export const tooLarge = (maxBytes: number) =>
  new Refusal(413, `The body is larger than ${maxBytes / 2 ** 20} MiB. Send smaller batches.`);

function decompressorFor(encoding: string) {
  if (encoding === '' || encoding === 'identity') return null;
  if (encoding === 'gzip' || encoding === 'x-gzip') return createGunzip(ZLIB_OPTIONS);
  if (encoding === 'deflate') return createInflate(ZLIB_OPTIONS);
  throw new Refusal(415, `Content-Encoding "${encoding.slice(0, 40)}" is not supported. Use gzip, or none.`);
}

/** The decompressed body. It stops reading as soon as the body passes `maxBytes`, compressed or not. */
export async function readBody(request: IncomingMessage, maxBytes: number, lease: Lease): Promise<Buffer> {
  if (Number(request.headers['content-length']) > maxBytes) throw tooLarge(maxBytes);
  const encoding = (request.headers['content-encoding'] ?? '').trim().toLowerCase();
  const decompressor = decompressorFor(encoding);
  const source: Readable = decompressor ? request.pipe(decompressor) : request;

  return new Promise((resolve, reject) => {
    let chunks: Buffer[] = [];
    let size = 0;
    const fail = (error: unknown) => {
      source.off('data', collect).off('end', finish);
      request.unpipe();
      decompressor?.destroy();
      chunks = [];
      reject(error);
    };
    const collect = (chunk: Buffer) => {
      try {
        size += chunk.length;
        if (size > maxBytes || (decompressor?.bytesWritten ?? 0) > maxBytes) throw tooLarge(maxBytes);
        lease.take(chunk.length);
        chunks.push(chunk);
      } catch (error) {
        fail(error);
      }
    };
    const finish = () => resolve(Buffer.concat(chunks.splice(0), size));
    source.on('data', collect).on('end', finish);
    decompressor?.on('error', ({ message }) =>
      fail(new BadRequestError(`The body is not valid ${encoding}: ${message}`)),
    );
    request.on('error', () => fail(new BadRequestError('The connection closed before the body was complete.')));
  });
}
