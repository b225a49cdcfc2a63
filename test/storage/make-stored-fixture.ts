// Writes a small data directory in the present format: `npx tsx test/storage/make-stored-fixture.ts`.
// Run it when a release adds a migration, and keep the earlier archives: every later version must open them.
import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync } from 'node:fs';
import { createPipeline } from '@/collector/pipeline/pipeline';
import { openDatabase } from '@/db/open';
import { readMigrations } from '@/db/schema/migration-files';
import { createDiagnoser } from '@/server/jobs/diagnoser';
import { fixture } from '../support/samples';
import { tempDir } from '../support/server';
import { makeEvent, makeLog, makeRequest } from '../support/stored-telemetry';

const startUs = Date.UTC(2026, 0, 5, 12) * 1000;
const traceId = 'f1'.repeat(16);
const slow = makeRequest({ timeout: true, startUs }).spans.map((span) => ({
  ...span,
  traceId,
  attributes: { tenant: 'a', items: 3 },
}));

const dataDir = tempDir();
// Long enough never to expire, and short of the end of ClickHouse's dates.
const db = await openDatabase({ dataDir, rawDays: 20_000, rollupDays: 20_000 });
await createPipeline(db).write({
  spans: [...slow, ...makeRequest({ startUs }).spans],
  logs: [makeLog({ traceId, timeUs: startUs })],
  events: [makeEvent({ traceId, timeUs: startUs, service: 'order' })],
});
await (await createDiagnoser(db, { onError: console.error })).step();
await db.close();

const archive = fixture('stored', `${readMigrations().at(-1).name}.tar.gz`);
mkdirSync(fixture('stored'), { recursive: true });
execFileSync('tar', [
  '--owner=0',
  '--group=0',
  '--exclude=preprocessed_configs',
  '-czf',
  archive,
  '-C',
  dataDir,
  'clickhouse',
]);
rmSync(dataDir, { recursive: true });
console.log(`Wrote ${archive}`);
