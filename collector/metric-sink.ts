import type { Database } from '@/db/engine/database';
import { readResilienceMetrics } from '@/lib/resilience/read-metrics';
import type { MetricSample } from '@/lib/resilience/sample';
import type { MetricPoint } from '@/lib/telemetry/metric-point';

const rowOf = ({ timeUs, startUs, seriesId, target = '', state, scope, trigger, ...same }: MetricSample) => ({
  ...same,
  time_us: timeUs,
  start_us: startUs,
  series_id: seriesId,
  target,
  state: state ?? '',
  scope: scope ?? '',
  trigger: trigger ?? '',
});

/**
 * Makes the function that stores resilience metrics and drops all others. It resolves once they are on disk.
 * Exports that arrive during an insert share the next one.
 */
export function createMetricSink(db: Database): (points: readonly MetricPoint[]) => Promise<{ dropped: number }> {
  let lastInsert: Promise<unknown> = Promise.resolve();
  let next: { rows: object[]; written: Promise<void> } | null = null;

  function nextBatch() {
    const rows: object[] = [];
    const written = lastInsert.then(() => {
      next = null;
      return db.insert('resilience_samples', rows);
    });
    // Its callers get the failure, and the batch after it goes ahead.
    lastInsert = written.catch(() => {});
    return { rows, written };
  }

  return async (points) => {
    const { samples, dropped } = readResilienceMetrics(points);
    if (samples.length) {
      next ??= nextBatch();
      for (const sample of samples) next.rows.push(rowOf(sample));
      await next.written;
    }
    return { dropped };
  };
}
