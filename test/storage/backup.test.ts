import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { backUp } from '@/db/backup/backup';
import { restore } from '@/db/backup/restore';
import { sql } from '@/db/engine/sql';
import { summary } from '@/db/queries/traffic/summary';
import { loadTrace } from '@/db/queries/traces/trace';
import { storedRetention } from '@/db/schema/retention';
import { SERVER_ENGINES, useStore } from '../support/database';
import { runCli, tempDir } from '../support/server';
import { makeEvent, makeLog, makeRequest, makeSpan } from '../support/stored-telemetry';

const folder = tempDir();
const [first, second, third] = ['first', 'second', 'third'].map((name) => join(folder, `${name}.backup`));
const { traceId, spans } = makeRequest({ timeout: true });
const answers = async (db) => ({
  summary: await summary(db, { fromMs: 0, toMs: 3.6e12 }, {}),
  trace: await loadTrace(db, traceId),
  retention: await storedRetention(db),
});
let original;
afterAll(() => rmSync(folder, { recursive: true }));

describe('a backup of the embedded engine', () => {
  // No retention is the default, so a command that opens the store with no config must keep each as it is.
  const store = useStore({ engine: 'embedded', rawDays: 40, rollupDays: 500, runtimeDays: 90 });

  it('is written whole', async () => {
    // Rollups whose spans have expired exist only in the backup's rollup tables.
    await store.write({ spans: [makeSpan()] });
    await store.db.command(sql`TRUNCATE TABLE spans`);
    await store.write({
      spans,
      logs: [makeLog({ traceId, body: 'a\n\\#{"kind":"end"}\t\0' })],
      events: [makeEvent({ traceId })],
    });
    await store.diagnose();
    original = await answers(store.db);
    await backUp(store.db, first);
    expect(original.summary).toMatchObject({ requests: 2, timeouts: 1, culprits: [{ service: 'supplier' }] });
    expect(existsSync(`${first}.partial`)).toBe(false);
  });

  it('is not restored over data unasked, nor when it is cut short', async () => {
    await expect(restore(store.db, first)).rejects.toThrow('already has data');
    writeFileSync(second, readFileSync(first).subarray(0, -20));
    await expect(restore(store.db, second, { replace: true })).rejects.toThrow('not a whole Hopwatch backup');
    expect(await answers(store.db)).toEqual(original);
  });

  it('goes round through the command line', async () => {
    const dataDir = ['--data-dir', join(folder, 'data')];
    expect(await runCli(['backup', second, ...dataDir])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('no Hopwatch data'),
    });
    expect(await runCli(['restore', first, ...dataDir])).toMatchObject({ code: 0, stderr: '' });
    expect(await runCli(['backup', second, ...dataDir])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('Wrote'),
    });
  });
});

describe.each(SERVER_ENGINES)('that backup on a %s', (engine) => {
  const store = useStore({ engine });

  it('gives the same answers, and so does a backup of that', async () => {
    await restore(store.db, second);
    expect(await answers(store.db)).toEqual(original);
    await backUp(store.db, third);
    await restore(store.db, third, { replace: true });
    expect(await answers(store.db)).toEqual(original);
  });
});
