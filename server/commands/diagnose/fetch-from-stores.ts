import { StoreClient } from '@/collector/trace-stores/store-client';
import { countOf } from '@/lib/format';
import { asTraceId } from '@/lib/requests/trace-id';
import { hasRealTraceId } from '@/lib/sources/trace-store';
import { derivedId } from '@/lib/telemetry/ids';
import { spanOutcome } from '@/lib/telemetry/outcome';
import { createRedactor } from '@/lib/telemetry/redact';
import { endUs, type Span } from '@/lib/telemetry/span';
import { telemetryOf } from '@/lib/telemetry/telemetry';
import type { TimeRange } from '@/lib/time-range';
import { loadConfig } from '../../config/load';
import type { Config } from '../../config/schema';
import { UsageError } from '../command';

export interface StoreOptions {
  /** A store's name in the config file. */
  store?: string;
  trace?: string[];
  config?: string;
}

/** At the default rate limit, so many take half a minute. */
const MOST_TIMEOUTS = 300;

type Wanted = Partial<TimeRange> & { traceId: string };

function storesNamed({ sources: { traceStores } }: Config, name: string | undefined): StoreClient[] {
  const chosen = traceStores.filter((store) => name === undefined || store.name === name);
  if (chosen.length) return chosen.map((store) => new StoreClient(store));
  if (!traceStores.length) throw new UsageError('The config file lists no store under sources.traceStores.');
  throw new UsageError(`No trace store is named ${name}. There is: ${traceStores.map(({ name }) => name).join(', ')}.`);
}

function askedFor(id: string): Wanted {
  const traceId = asTraceId(id);
  if (!traceId) throw new UsageError(`${id} is not a trace id. Expected up to 32 hexadecimal digits.`);
  return { traceId };
}

/** Of more than can be fetched, a sample that depends on nothing but their ids. */
function timeoutsAmong(spans: Iterable<Span>): Wanted[] {
  const sampleOf = (all: Map<string, Wanted>) => [...all].sort(([a], [b]) => (a < b ? -1 : 1)).slice(0, MOST_TIMEOUTS);
  let byDraw = new Map<string, Wanted>();
  let hasTimeouts = false;
  for (const span of spans) {
    if (span.kind !== 'server' || spanOutcome(span) !== 'timeout') continue;
    hasTimeouts = true;
    if (!hasRealTraceId(span)) continue;
    byDraw.set(derivedId(span.traceId), {
      traceId: span.traceId,
      fromMs: span.startUs / 1000,
      toMs: endUs(span) / 1000,
    });
    if (byDraw.size > 10 * MOST_TIMEOUTS) byDraw = new Map(sampleOf(byDraw));
  }
  if (hasTimeouts && !byDraw.size) console.error('The log has no trace ids, so no trace can be fetched.');
  return sampleOf(byDraw).map(([, wanted]) => wanted);
}

function rangeOf(batch: Wanted[]): TimeRange | undefined {
  if (batch.some(({ fromMs }) => fromMs === undefined)) return undefined;
  return { fromMs: Math.min(...batch.map(({ fromMs }) => fromMs!)), toMs: Math.max(...batch.map(({ toMs }) => toMs!)) };
}

/** What a store gave before it failed is kept. */
async function fetchAll(client: StoreClient, wanted: Wanted[]): Promise<Span[]> {
  const batches: Span[][] = [];
  try {
    for (let i = 0; i < wanted.length; i += client.idsPerFetch) {
      const batch = wanted.slice(i, i + client.idsPerFetch);
      batches.push(
        await client.fetch(
          batch.map(({ traceId }) => traceId),
          rangeOf(batch),
        ),
      );
    }
  } catch {
    console.error(`Cannot fetch from ${client.info.name}. ${client.problem}`);
  }
  if (client.warning) console.error(client.warning);
  await client.close();
  return batches.flat();
}

/** The spans of the traces that `--trace` names; with none named, of the timeouts among the `logged` spans. */
export async function fetchFromStores(options: StoreOptions, logged: Iterable<Span>): Promise<Span[]> {
  const { config } = loadConfig(options.config, {});
  const wanted = options.trace?.map(askedFor) ?? timeoutsAmong(logged);
  const clients = storesNamed(config, options.store);
  const spans = (await Promise.all(clients.map((client) => fetchAll(client, wanted)))).flat();
  const found = new Set(spans.map(({ traceId }) => traceId));
  if (!found.size && clients.some(({ problem }) => problem)) throw new Error('No trace could be fetched.');

  const missing = wanted.filter(({ traceId }) => !found.has(traceId)).map(({ traceId }) => traceId);
  if (!options.trace)
    console.error(`Fetched ${countOf(found.size, 'trace')} for ${countOf(wanted.length, 'timeout')}.`);
  else if (!found.size) throw new Error(`No store has the trace ${missing.join(' or ')}.`);
  else if (missing.length) console.error(`No store has the trace ${missing.join(' or ')}.`);
  createRedactor(config.redaction)(telemetryOf({ spans }));
  return spans;
}
