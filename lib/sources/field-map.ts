import type { LogClock } from '../gateway/log-clock';
import type { LoggedTime } from '../gateway/records';

/** What a field of an unknown JSON or CSV layout can be read as. */
export const MAPPABLE_FIELDS = {
  time: 'Time',
  status: 'Status',
  method: 'Method',
  path: 'Path or URL',
  duration: 'Duration',
  upstream: 'Upstream address',
  upstreamName: 'Upstream name',
  client: 'Client',
  requestId: 'Request id',
  traceId: 'Trace id',
} as const;
export type MappableField = keyof typeof MAPPABLE_FIELDS;

const UNIT_MS = { s: 1000, ms: 1, us: 1e-3, ns: 1e-6 } as const;
export type DurationUnit = keyof typeof UNIT_MS;

/** For each of our fields, the name of the user's. A nested key is written with dots. */
export interface FieldMap {
  names: Partial<Record<MappableField, string>>;
  unit?: DurationUnit;
}

/** Records in no known layout, so that the user can map their fields. */
export interface UnknownLayout {
  /** A few of them, redacted, each with its nested keys joined by dots. */
  samples: Record<string, string>[];
}

export const FIELD_MAP_EXAMPLE = 'time=ts,status=code,path=url,duration=took:ms,upstream=backend';

/** Throws a RangeError that is meant for the user. */
export function parseFieldMap(text: string): FieldMap {
  const map: FieldMap = { names: {} };
  // A column's name may hold a comma, so only one that starts another pair divides.
  for (const pair of text.split(/,(?=\s*\w+\s*=)/)) {
    const [, field = '', name = ''] = /^\s*(\w+)\s*=(.+)$/s.exec(pair) ?? [];
    if (!Object.hasOwn(MAPPABLE_FIELDS, field)) {
      const known = Object.keys(MAPPABLE_FIELDS).join(', ');
      throw new RangeError(
        `"${pair}" does not map a field. Write pairs such as ${FIELD_MAP_EXAMPLE}. The fields are ${known}.`,
      );
    }
    const unit = field === 'duration' ? /:(s|ms|us|ns)$/.exec(name.trim()) : null;
    if (field === 'duration' && !unit)
      throw new RangeError(`Give the unit of the duration (s, ms, us or ns), as in duration=${name.trim()}:ms.`);
    map.names[field as MappableField] = name.trim().slice(0, unit?.index);
    if (unit) map.unit = unit[1] as DurationUnit;
  }
  if (!map.names.status) throw new RangeError('The field map needs the status, as in status=code.');
  return map;
}

export const formatFieldMap = ({ names, unit = 'ms' }: FieldMap): string =>
  Object.entries(names)
    .filter(([, name]) => name)
    .map(([field, name]) => `${field}=${name}${field === 'duration' ? `:${unit}` : ''}`)
    .join(',');

export interface MappedValues extends Record<Exclude<MappableField, 'time' | 'status' | 'duration'>, string> {
  /** Null if no field is mapped to it. */
  time: LoggedTime | null;
  status: number;
  durationMs: number | null;
}

/** Reads one record through a map. The import and its preview both use this, so they cannot disagree. */
export function readMappedValues(
  values: Record<string, string>,
  { names, unit = 'ms' }: FieldMap,
  clock: LogClock,
): MappedValues | { problem: string } {
  const valueOf = (field: MappableField): string => {
    const name = names[field];
    return name && Object.hasOwn(values, name) && values[name] !== '-' ? values[name]! : '';
  };
  const isNot = (field: MappableField, kind: string) => ({
    problem: valueOf(field)
      ? `"${valueOf(field).slice(0, 40)}" in the field "${names[field]}" is not ${kind}`
      : `it has no value in the field "${names[field]}"`,
  });
  if (!/^(?:[1-5]\d\d|0+)$/.test(valueOf('status'))) return isNot('status', 'an HTTP status');
  const time = names.time ? clock.read(valueOf('time')) : null;
  if (names.time && !time) return isNot('time', 'a time');
  const duration = /^(\d{1,15}(?:\.\d+)?) ?(s|ms|us|ns)?$/.exec(valueOf('duration'));
  if (!duration && !/^(?:-1(?:\.0+)?)?$/.test(valueOf('duration'))) return isNot('duration', 'a duration');
  return {
    time,
    status: Number(valueOf('status')),
    durationMs: duration && Number(duration[1]) * UNIT_MS[(duration[2] as DurationUnit | undefined) ?? unit],
    method: valueOf('method'),
    path: valueOf('path'),
    upstream: valueOf('upstream'),
    upstreamName: valueOf('upstreamName'),
    client: valueOf('client'),
    requestId: valueOf('requestId'),
    traceId: valueOf('traceId'),
  };
}
