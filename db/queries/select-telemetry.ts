import type { ResilienceEvent } from '@/lib/resilience/event';
import type { LogRecord } from '@/lib/telemetry/log-record';
import type { Span } from '@/lib/telemetry/span';
import type { Database } from '../engine/database';
import { sql, type Sql } from '../engine/sql';
import { EVENT_FIELDS, readEvent } from '../rows/event-row';
import { LOG_FIELDS, readLog, type LogRow } from '../rows/log-row';
import { resourceReader } from '../rows/resource';
import { readSpan, SPAN_FIELDS, type SpanRow } from '../rows/span-row';

// `clauses` is all that follows FROM: `WHERE ... ORDER BY ... LIMIT ...`.

/** With `SPAN_FACT_FIELDS`, attributes and resources come back empty. */
export async function selectSpans(db: Database, clauses: Sql, fields = SPAN_FIELDS): Promise<Span[]> {
  const rows = await db.query<SpanRow>(sql`SELECT ${fields} FROM spans ${clauses}`);
  const readResource = resourceReader();
  return rows.map((row) => readSpan(row, readResource));
}

export async function selectLogs(db: Database, clauses: Sql): Promise<LogRecord[]> {
  const rows = await db.query<LogRow>(sql`SELECT ${LOG_FIELDS} FROM logs ${clauses}`);
  const readResource = resourceReader();
  return rows.map((row) => readLog(row, readResource));
}

export async function selectEvents(db: Database, clauses: Sql): Promise<ResilienceEvent[]> {
  return (await db.query<object>(sql`SELECT ${EVENT_FIELDS} FROM events ${clauses}`)).map(readEvent);
}
