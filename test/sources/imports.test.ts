import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { Imports } from '@/collector/sources/imports/imports';
import { StorageError } from '@/db/engine/errors';
import { importPartSchema } from '@/lib/sources/import';
import { uploadFiles } from '@/lib/sources/upload';
import { fixture } from '../support/samples';
import { useSources } from './harness';
import { accessLine, errorLine, text } from './lines';

const { newSources, requests, figures, listed } = useSources();

const newImports = (options) => new Imports(newSources(options), { publicUrl: 'http://h', retention: { rawDays: 14 } });

async function importInParts(imports, bytes, size) {
  const id = randomUUID();
  for (let part = 0; ; part++) {
    const last = (part + 1) * size >= bytes.length ? 'true' : undefined;
    let reply;
    do reply = await imports.take({ id, part, last }, bytes.subarray(part * size, (part + 1) * size));
    while (reply.state === 'busy');
    if (last) return reply.result;
  }
}

/** `answer(number, take)` stands for the network and the server. */
function upload(files, answer, options = {}) {
  let number = 0;
  return uploadFiles({
    files: Object.entries(files).map(([name, content]) => ({ name, open: () => [Buffer.from(content)] })),
    settings: {},
    post: (query, body) =>
      answer(number++, (imports) =>
        imports.take(importPartSchema.parse(Object.fromEntries(query)), body).then(
          (reply) => Response.json(reply),
          ({ message, httpStatus }) => Response.json({ message }, { status: httpStatus }),
        ),
      ),
    onProgress() {},
    onRetry() {},
    ...options,
  });
}

const padded = (count) => text(Array(count).fill(accessLine().replace('curl', 'c'.repeat(2000))));

it('gives the same requests wherever the parts are cut, in any encoding', async () => {
  const log = text(accessLine(), accessLine(), errorLine(), accessLine({ status: 504 }), accessLine({ path: '/é' }));
  const imports = newImports();
  expect(await importInParts(imports, Buffer.from(log), 7)).toMatchObject({ accepted: 5, rejected: 0, duplicates: 0 });
  for (const bytes of [Buffer.from(log), gzipSync(log), Buffer.from(`\uFEFF${log}`, 'utf16le')]) {
    for (const size of [3, 1000])
      expect(await importInParts(imports, bytes, size)).toMatchObject({ accepted: 5, stored: 0 });
  }
  expect(await figures()).toMatchObject({ requests: 4, timeouts: 1 });
});

it('has two batches on their way at once and no more, and counts a line that is in both once', async () => {
  let [writing, most, secondBegan] = [0, 0, null];
  const held = new Promise((resolve) => (secondBegan = resolve));
  const wrap = (ingest) => async (batch, options) => {
    most = Math.max(most, ++writing);
    if (writing === 2) secondBegan();
    await held;
    return ingest(batch, options).finally(() => writing--);
  };
  const imports = newImports({ wrap });
  const log = text(Array(16_000).fill(accessLine()));
  const result = await upload({ 'a.log': log, 'copy.log': log }, (_, take) => take(imports));
  expect(result).toMatchObject({ accepted: 32_000, stored: 16_000 });
  expect([most, await requests()]).toEqual([2, 16_000]);
});

it('reads a trace file across parts', async () => {
  const bytes = readFileSync(fixture('injected-faults/deep-slow-query.traced.otlp.json'));
  expect(await importInParts(newImports(), bytes, 500)).toMatchObject({
    rejected: 0,
    formats: { otlp: expect.any(Number) },
  });
  expect(await figures()).toMatchObject({ requests: 1, timeouts: 1 });
});

it('keeps old data, says so, and links to it', async () => {
  const imports = newImports();
  const { url, warnings } = await upload({ 'logs/old.log': text(accessLine({ second: 70 })) }, (_, take) =>
    take(imports),
  );
  expect(url).toBe('http://h/?from=2024-05-06T12:01:00Z&to=2024-05-06T12:02:00Z');
  expect(warnings).toEqual([expect.stringContaining('older than the retention of 14 days')]);
  expect((await listed()).imports).toMatchObject([{ name: 'old.log', accepted: 1, problem: '' }]);
});

it('names an unreadable file, passes over the rest of it, and reads the others', async () => {
  const imports = newImports();
  const files = { 'a.zip': `PK\x03\x04${'z'.repeat(3_500_000)}`, 'empty.log': '', 'b.log': accessLine() };
  expect(await upload(files, (_, take) => take(imports))).toMatchObject({ accepted: 1, unreadable: ['a.zip'] });
});

it('gets through refusals, lost answers, an outage of the database and a restart, and counts once', async () => {
  let failures = 0;
  const wrap = (ingest) => (batch, options) =>
    failures++ < 2 ? Promise.reject(new StorageError('unavailable', 'down')) : ingest(batch, options);
  let imports = newImports();
  const result = await upload({ 'access.log': padded(1200) }, async (number, take) => {
    if (number < 2) return new Response('', { status: [429, 503][number] });
    if (number === 4) imports = (await imports.stop(), newImports({ wrap }));
    const response = await take(imports);
    if (number === 6 || number === 8) throw new Error('The answer was lost');
    return response;
  });
  expect(result).toMatchObject({ accepted: 1200, rejected: 0 });
  expect(await requests()).toBe(1200);
});

it('gives up on a server that keeps refusing, and at once on a mistake', async () => {
  const refusing = async () => Response.json({ message: 'Full.' }, { status: 503 });
  await expect(upload({ a: 'x' }, refusing, { patienceMs: 1 })).rejects.toThrow('Full.');
  const imports = newImports();
  const mistaken = upload({ a: 'x' }, (_, take) => take(imports), { settings: { timezone: 'Mars/Olympus' } });
  await expect(mistaken).rejects.toThrow('Mars/Olympus');
});

it('refuses a part out of turn, and more imports than it can hold', async () => {
  const imports = newImports();
  for (const id of 'abcd') await imports.take({ id, part: 0 }, Buffer.from(''));
  await expect(imports.take({ id: 'a', part: 2 }, Buffer.from(''))).rejects.toMatchObject({ httpStatus: 400 });
  await expect(imports.take({ id: 'e', part: 0 }, Buffer.from(''))).rejects.toMatchObject({ httpStatus: 503 });
  await imports.stop();
});
