import type { LogRecord } from '@/lib/telemetry/log-record';
import type { GatewayLogReader } from './gateway-log-reader';
import { loggedText } from './parsing/logged-values';

/**
 * Offers an OTLP log record to a reader: a gateway's line in the body, as the Collector's filelog receiver sends it,
 * or the fields of an access record in the attributes, as Envoy's OpenTelemetry access logger can.
 * False if it is neither, and so stays a log record; that is not counted as a rejection.
 */
export function readLogRecord(reader: GatewayLogReader, log: LogRecord): boolean {
  const known = {
    // Envoy names itself by its `--service-cluster` and `--service-node`.
    gateway: log.service.startsWith('unknown_service') ? loggedText(log.resource.cluster_name) : log.service,
    instance: log.instance || loggedText(log.resource.node_name),
    timeUs: log.timeUs,
    traceId: log.traceId,
    spanId: log.spanId,
  };
  const { attributes } = log;
  const isEnvoys = 'log_name' in log.resource || 'response_flags' in attributes;
  const record = isEnvoys ? JSON.stringify({ start_time: log.timeUs, ...attributes }) : '';
  // The attributes were chosen by hand, so where they make a whole record they say more than the body.
  if ('response_flags' in attributes && 'path' in attributes && reader.offer(record, known)) return true;
  return reader.offer(log.body, known) || (isEnvoys && reader.offer(record, known));
}
