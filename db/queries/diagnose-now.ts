import { diagnose } from '@/lib/diagnosis/diagnose';
import type { Diagnosis } from '@/lib/diagnosis/diagnosis';
import { HOUR_MS } from '@/lib/rollups/range-pieces';
import type { TimeRange } from '@/lib/time-range';
import type { Database } from '../engine/database';
import { sql } from '../engine/sql';
import { matching } from '../fragments/counts';
import { hexId } from '../fragments/ids';
import { during, widened } from '../fragments/time';
import { assembleTraces } from './assemble-traces';
import { servicesInScope, type Scope } from './services';

/** Diagnoses the latest failed requests from their spans, timeouts first, without waiting for the diagnoser. */
export async function diagnoseNow(db: Database, range: TimeRange, scope: Scope, limit: number): Promise<Diagnosis[]> {
  const services = await servicesInScope(db, range, scope.service);
  const failed = await db.query<{ id: string }>(sql`
    SELECT ${hexId('trace_id')} AS id FROM spans
    WHERE served AND suspicious AND ${during(range)} AND ${matching({ services, route: scope.route })}
    ORDER BY reported_outcome DESC, start_us DESC LIMIT ${limit}`);
  const diagnoses: Diagnosis[] = [];
  const ids = failed.map((row) => row.id);
  for await (const traces of assembleTraces(db, ids, { windows: [widened(range, HOUR_MS)] })) {
    diagnoses.push(...traces.map((trace) => diagnose(trace)));
  }
  return diagnoses.sort((a, b) => b.verdict.request.startTime.localeCompare(a.verdict.request.startTime));
}
