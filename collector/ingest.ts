import type { Database } from '@/db/engine/database';
import { createEventExtractor } from '@/lib/resilience/read-telemetry';
import type { MetricPoint } from '@/lib/telemetry/metric-point';
import { NameCap, type NameLimits } from '@/lib/telemetry/name-cap';
import { createRedactor, type RedactionRules } from '@/lib/telemetry/redact';
import { capSizes, type SizeLimits } from '@/lib/telemetry/size-cap';
import type { Telemetry } from '@/lib/telemetry/telemetry';
import { createMetricSink } from './metric-sink';
import type { Pipeline, WriteResult } from './pipeline/pipeline';

export interface Batch extends Telemetry {
  /** Only those of resilience libraries are kept. */
  metrics?: MetricPoint[];
}

export interface IngestOptions {
  /** The same for a request that is sent again. */
  dedupeKey?: string;
  /** From a file, not from live traffic. */
  imported?: boolean;
  /** Stored spans that the batch's spans take the place of. */
  replaces?: Telemetry['spans'];
  /** Told of anything that was cut or renamed to fit a limit. */
  warn?(message: string): void;
}

/** The one way into storage. It changes the batch in place, and resolves once the data is on disk. */
export type Ingest = (batch: Batch, options?: IngestOptions) => Promise<WriteResult>;

export interface IngestRules {
  limits: NameLimits & SizeLimits;
  redaction: RedactionRules;
  onLimit(message: string): void;
  /** Points of metrics that say nothing about resilience. */
  onIgnoredMetrics(count: number): void;
}

export function createIngest(db: Database, pipeline: Pipeline, rules: IngestRules): Ingest {
  const redact = createRedactor(rules.redaction);
  const extractEvents = createEventExtractor();
  const names = new NameCap(rules.limits);
  const writeMetrics = createMetricSink(db);

  return async (batch, { warn, replaces, ...options } = {}) => {
    const limitsPassed = new Set<string>();
    const note = (message: string) => void limitsPassed.add(message);
    capSizes(batch, rules.limits, note);
    redact(batch);
    const telemetry = extractEvents(batch);
    names.apply(telemetry, Date.now(), note);
    for (const message of limitsPassed) {
      rules.onLimit(message);
      warn?.(message);
    }

    if (batch.metrics) rules.onIgnoredMetrics((await writeMetrics(batch.metrics)).dropped);
    if (!replaces?.length) return pipeline.write(telemetry, options);
    await pipeline.replace(replaces, telemetry.spans);
    return pipeline.write({ ...telemetry, spans: [] }, options);
  };
}
