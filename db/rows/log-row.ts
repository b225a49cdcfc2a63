import type { LogRecord } from '@/lib/telemetry/log-record';
import type { Attributes } from '@/lib/telemetry/span';
import { sql } from '../engine/sql';
import { hexId } from '../fragments/ids';
import { readAttributes, writeAttributes } from './attributes';
import { writeResource } from './resource';
import type { RowWriter } from './row-writer';

/** In the order in which `writeLog` writes them. */
export const LOG_COLUMNS = `
  id time_us trace_id span_id service instance severity severity_text body event_name scope
  resource attribute_keys attribute_values`
  .trim()
  .split(/\s+/);

export function writeLog(row: RowWriter, log: LogRecord, id: string): void {
  row.id(id, 8).number(Math.round(log.timeUs)).id(log.traceId, 16).id(log.spanId, 8);
  row
    .text(log.service)
    .text(log.instance)
    .number(log.severity & 0xff)
    .text(log.severityText);
  row.text(log.body).text(log.eventName).text(log.scope);
  writeResource(row, log.resource);
  writeAttributes(row, log.attributes);
}

export const LOG_FIELDS = sql`
  time_us AS timeUs, ${hexId('trace_id')} AS traceId, ${hexId('span_id')} AS spanId, service, instance, severity,
  severity_text AS severityText, body, event_name AS eventName, scope, resource, attribute_keys, attribute_values`;

export type LogRow = Omit<LogRecord, 'attributes' | 'resource'> &
  Record<'resource' | 'attribute_keys' | 'attribute_values', string>;

export function readLog(row: LogRow, readResource: (json: string) => Attributes): LogRecord {
  const { resource, attribute_keys: keys, attribute_values: values, ...fields } = row;
  return { ...fields, attributes: readAttributes(keys, values), resource: readResource(resource) };
}
