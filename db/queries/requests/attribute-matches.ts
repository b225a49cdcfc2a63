import { FIELD_KEYS, type AttributeFilter } from '@/lib/requests/attribute-filter';
import type { TimeRange } from '@/lib/time-range';
import type { Database } from '../../engine/database';
import { sql } from '../../engine/sql';
import { attributeEquals, mayBeInResource, mayBeOwnValue, resourceContains } from '../../fragments/attributes';
import { hexId } from '../../fragments/ids';
import { onSide, type Side } from '../../fragments/rollups';
import { during } from '../../fragments/time';

/** Each one found may cost a granule read. Past this many, searching the newest requests first finds a page sooner. */
const MOST_MATCHING_SPANS = 100;

/** A span that has an attribute's value. */
export interface MatchingSpan {
  traceId: string;
  spanId: string;
  startUs: number;
  service: string;
  isOnSide: number;
}

export interface AttributeMatches {
  /** False if no resource has the value, so that only spans' own values have to be searched. */
  inResources: boolean;
  /** Every span that has it, if there are few. */
  spans?: MatchingSpan[];
}

/** Asks the indexes which spans have the value that a filter names. */
export async function attributeMatches(
  db: Database,
  range: TimeRange,
  side: Side,
  { key, operator, value }: AttributeFilter,
): Promise<AttributeMatches> {
  if (operator === 'exists' || !value || FIELD_KEYS.includes(key)) return { inResources: true };
  const inResource = operator === '~' ? resourceContains(key, value) : mayBeInResource(key, value);
  const resources = await db.query(sql`SELECT 1 FROM spans WHERE ${during(range)} AND ${inResource} LIMIT 1`);
  // No index finds a part of a value.
  if (resources.length || operator === '~') return { inResources: resources.length > 0 };

  // Left to order the conditions, the engine begins with the most expensive.
  const spans = await db.query<MatchingSpan>(sql`
    SELECT ${hexId('trace_id')} AS traceId, ${hexId('span_id')} AS spanId, start_us AS startUs, service,
      toUInt8(${onSide(side)}) AS isOnSide
    FROM spans PREWHERE ${mayBeOwnValue(value)}
    WHERE ${during(range)} AND ${attributeEquals(key, value, false)} LIMIT ${MOST_MATCHING_SPANS + 1}`);
  return { inResources: false, spans: spans.length > MOST_MATCHING_SPANS ? undefined : spans };
}
