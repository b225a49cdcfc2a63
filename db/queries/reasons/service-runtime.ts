import type { Database } from '@/db/engine/database';
import { knownInstancesOf, serviceRuntime } from '@/lib/runtime/join-instances';
import { runtimeOverview, type RuntimeOverview } from '@/lib/runtime/overview';
import type { TimeRange } from '@/lib/time-range';
import { requestWindows } from '../compare/request-windows';
import { hasRuntimeSamples, instanceResources, runtimeSamples } from './runtime-samples';

const MOST_REQUESTS_SCANNED = 20_000;

/** The runtime signals of a service's instances over a range. */
export async function serviceRuntimeOverview(
  db: Database,
  range: TimeRange,
  service: string,
  stepMs: number,
): Promise<RuntimeOverview> {
  // Finding the instances reads spans, and many services send no metrics.
  if (!(await hasRuntimeSamples(db, range, service))) return runtimeOverview([], stepMs);
  const { windows } = await requestWindows(db, range, { side: 'server', services: [service] }, MOST_REQUESTS_SCANNED);
  const known = knownInstancesOf(await instanceResources(db, windows, [service]));
  const samples = await runtimeSamples(db, range, {
    services: [service],
    pods: known.flatMap(({ names }) => names),
    stepMs,
  });
  return runtimeOverview([...serviceRuntime(service, samples, known).values()], stepMs);
}
