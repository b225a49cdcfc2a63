import { SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import { node, resources, tracing } from '@opentelemetry/sdk-node';
import type { Database } from '@/db/engine/database';
import { render, type Sql } from '@/db/engine/sql';
import type { Stop } from '../context';
import { VERSION } from '../installation';

/** Next.js reports pages and routes to the global provider. Ingest is not traced, so Hopwatch may send to itself. */
export function startSelfTracing(endpoint: string): Stop {
  const exporter = new OTLPTraceExporter({ url: `${endpoint.replace(/\/(v1\/traces)?$/, '')}/v1/traces` });
  const provider = new node.NodeTracerProvider({
    resource: resources.resourceFromAttributes({ 'service.name': 'hopwatch', 'service.version': VERSION }),
    spanProcessors: [new tracing.BatchSpanProcessor(exporter, { scheduledDelayMillis: 1000 })],
  });
  provider.register();
  // The endpoint may be this very process, which has stopped listening by now.
  return () => Promise.race([provider.shutdown().catch(() => {}), new Promise<void>((done) => setTimeout(done, 2000))]);
}

/** The same database, with a span for each query. Values are bound, so the text holds none. */
export function traced(db: Database): Database {
  const tracer = trace.getTracer('hopwatch', VERSION);
  async function query<Row>(statement: Sql): Promise<Row[]> {
    const attributes = { 'db.system.name': 'clickhouse', 'db.query.text': render(statement).text };
    const span = tracer.startSpan('SELECT', { kind: SpanKind.CLIENT, attributes });
    try {
      return await db.query<Row>(statement);
    } catch (error) {
      span.setStatus({ code: SpanStatusCode.ERROR, message: (error as Error).message });
      throw error;
    } finally {
      span.end();
    }
  }
  return Object.assign(Object.create(db), { query });
}
