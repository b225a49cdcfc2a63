import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { otlpSpan, tracesRequest, TRANSPORTS } from '../support/otlp';
import { startServer } from '../support/server';

const MIB = 2 ** 20;

let server;
beforeAll(
  async () => (server = await startServer({ pages: false, env: { NODE_OPTIONS: '--max-old-space-size=768' } })),
);
afterAll(() => server?.stop());

/** Members of a gzip stream may follow one another, which makes a gigabyte cheap to write. */
const gigabyteOfGzip = Buffer.concat(Array(1024).fill(gzipSync(Buffer.alloc(MIB, ' '))));

async function post(path, body, headers) {
  return (await fetch(server.otlpHttpUrl + path, { method: 'POST', body, headers })).status;
}

it('refuses bodies that would swell past its memory, at the default limits, and carries on', async () => {
  const gzipped = { 'content-type': 'application/json', 'content-encoding': 'gzip' };
  expect(await post('/v1/traces', gigabyteOfGzip, gzipped)).toBe(413);
  expect(await post('/v1/gateway-logs', gigabyteOfGzip)).toBe(413);
  const atOnce = await Promise.all(Array.from({ length: 12 }, () => post('/v1/logs', gigabyteOfGzip, gzipped)));
  expect(atOnce.filter((status) => status !== 413 && status !== 503)).toEqual([]);

  const emptyMessages = Buffer.alloc(60 * MIB, '0a00', 'hex');
  for (const send of [TRANSPORTS['protobuf, gzip'], TRANSPORTS['grpc, gzip']]) {
    expect(await send(server, 'traces', emptyMessages)).toMatchObject({ status: 413 });
  }
  expect(await TRANSPORTS.grpc(server, 'traces', tracesRequest([otlpSpan()]))).toEqual({ status: 200 });
});
