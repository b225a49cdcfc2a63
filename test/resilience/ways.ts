// The ways by which a log reaches Hopwatch, and the counts that come out.
import { randomUUID } from 'node:crypto';
import { readLogs } from '@/collector/otlp/logs';
import { gatewayLogsEndpoint } from '@/collector/receivers/gateway-logs';
import { ingestOtlpLogs } from '@/collector/sources/otlp-lines';
import { sql } from '@/db/engine/sql';
import { countedEvents, reportsOf } from '@/db/fragments/counted-events';
import { breakerTransitions } from '@/db/queries/resilience/breakers';
import { EVENT_KINDS, REJECTION_KINDS } from '@/lib/resilience/event';
import { telemetryOf } from '@/lib/telemetry/telemetry';
import { logsRequest } from '../support/otlp';

export const ALL_TIME = { fromMs: Date.UTC(2018, 0), toMs: Date.UTC(2100, 0) };

export async function postLines(sources, service, text) {
  const request = { url: `/v1/gateway-logs?gateway=${service}`, headers: {} };
  const options = { sources, maxBodyBytes: 2 ** 26 };
  return JSON.parse((await gatewayLogsEndpoint.receive(request, async () => Buffer.from(text), options)).body);
}

export const sendOtlpLogs = (sources, document) =>
  ingestOtlpLogs(sources, telemetryOf({ logs: readLogs(document).items }), { dedupeKey: randomUUID() });

/** As a `filelog` receiver sends a backlog: one record for each line, all observed just now. */
export async function collectLines(sources, service, text, linesPerBatch = Infinity) {
  const nowNs = BigInt(Date.now()) * 1_000_000n;
  const records = text
    .split('\n')
    .filter(Boolean)
    .map((line, i) => ({ observedTimeUnixNano: String(nowNs + BigInt(i) * 1000n), body: { stringValue: line } }));
  while (records.length) await sendOtlpLogs(sources, logsRequest(records.splice(0, linesPerBatch), service));
}

export const NOTHING = { transitions: [], retries: 0, fallbacks: 0, rejections: 0, libraryTimeouts: 0 };

/** Reads the counts of every service at once, and returns the function that gives one service's. */
export async function countsByService(db, range = ALL_TIME) {
  const transitions = await breakerTransitions(db, range);
  const rows = await db.query(sql`
    SELECT service, sumIf(times, kind = 'retry') AS retries, sumIf(times, kind = 'fallback') AS fallbacks,
      sumIf(times, kind IN ${REJECTION_KINDS}) AS rejections, sumIf(times, kind = 'timeout') AS libraryTimeouts
    FROM ${countedEvents(range, EVENT_KINDS, undefined, (await reportsOf(db, range, EVENT_KINDS)).counters)} GROUP BY service`);
  return (name) => {
    const { service, ...counts } = rows.find((row) => row.service === name) ?? {};
    const own = transitions.filter((transition) => transition.service === name);
    return { ...NOTHING, ...counts, transitions: own.map(({ state }) => state) };
  };
}
