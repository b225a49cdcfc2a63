import { execFileSync } from 'node:child_process';
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { createPipeline } from '@/collector/pipeline/pipeline';
import { sql } from '@/db/engine/sql';
import { openDatabase } from '@/db/open';
import { summary } from '@/db/queries/traffic/summary';
import { loadTrace } from '@/db/queries/traces/trace';
import { currentRows } from '@/db/fragments/signed-rows';
import { serviceGraph } from '@/db/queries/services/service-graph';
import { createDiagnoser } from '@/server/jobs/diagnoser';
import { fixture } from '../support/samples';
import { tempDir } from '../support/server';
import { makeRequest, makeSpan } from '../support/stored-telemetry';

const THAT_DAY = { fromMs: Date.UTC(2026, 0, 5), toMs: Date.UTC(2026, 0, 6) };

async function schemaOf(db) {
  return db.query(sql`SELECT table, name, type FROM system.columns WHERE database = currentDatabase() ORDER BY ALL`);
}

it.each(readdirSync(fixture('stored')))('opens, reads and adds to the data directory %s', async (archive) => {
  const dataDir = tempDir();
  const fresh = await openDatabase({ dataDir: join(dataDir, 'fresh') });
  const present = await schemaOf(fresh).finally(() => fresh.close());
  execFileSync('tar', ['-xzf', fixture('stored', archive), '-C', dataDir]);
  const db = await openDatabase({ dataDir });
  try {
    // A released migration that was edited in place, rather than followed by a new one, fails here.
    expect(await schemaOf(db)).toEqual(present);
    const trace = await loadTrace(db, 'f1'.repeat(16));
    expect(trace.spans.map((span) => span.attributes)).toEqual(Array(4).fill({ tenant: 'a', items: 3 }));
    expect(trace).toMatchObject({ logs: [{ body: 'order placed' }], events: [{ kind: 'retry' }] });

    await createPipeline(db).write({
      spans: makeRequest({ startUs: THAT_DAY.fromMs * 1000 }).spans,
      logs: [],
      events: [],
    });
    expect(await summary(db, THAT_DAY, {})).toMatchObject({
      requests: 3,
      timeouts: 1,
      culprits: [{ service: 'supplier' }],
    });

    // A late span has the trace diagnosed again. Its new span verdicts must cancel the old ones, which lack columns.
    const { nodes } = await serviceGraph(db, THAT_DAY);
    const {
      spanId: parentSpanId,
      startUs,
      traceId,
    } = trace.spans.find(({ service, kind }) => service === 'order' && kind === 'server');
    const late = makeSpan({ traceId, parentSpanId, startUs, durationUs: 100, service: 'order', kind: 'internal' });
    await createPipeline(db).write({ spans: [late], logs: [], events: [] });
    const diagnoser = await createDiagnoser(db, { onError: expect.unreachable });
    while (await diagnoser.step());
    const verdicts = await db.query(sql`SELECT DISTINCT placed FROM ${currentRows(sql`judgements`, sql`1`)}`);
    expect(verdicts).toEqual([{ placed: true }]);
    expect((await serviceGraph(db, THAT_DAY)).nodes).toEqual(nodes);
    expect(nodes.find(({ name }) => name === 'supplier')).toMatchObject({ causedTimeouts: 1, givenUp: 1 });
  } finally {
    await db.close();
    rmSync(dataDir, { recursive: true });
  }
});
