import { sql, type Sql } from '../engine/sql';
import { SEPARATOR, storedKey, TYPE_MARK } from '../rows/attributes';

// For the tables `spans` and `logs`. What reads only `attribute_keys` or `resource` runs once for each distinct value.

const VALUES = sql`splitByChar('\x1f', attribute_values)`;

/** From 1; 0 if the row has no such attribute of its own. */
function positionOf(key: string): Sql {
  const upToKey = sql`concat('(?s)^.*', regexpQuoteMeta(${SEPARATOR + storedKey(key) + TYPE_MARK}))`;
  return sql`countSubstrings(extract(attribute_keys, ${upToKey}), '\x1f')`;
}

const ofResource = (key: string): Sql => sql`JSONExtractString(resource, ${key})`;

/** As text: the row's own attribute, or else its resource's; empty if neither has it. */
export const attribute = (key: string): Sql =>
  sql`if(${positionOf(key)} > 0, ${VALUES}[${positionOf(key)}], ${ofResource(key)})`;

export const hasAttribute = (key: string): Sql => sql`(${positionOf(key)} > 0 OR JSONHas(resource, ${key}))`;

export const attributeEquals = (key: string, value: string): Sql =>
  sql`(${hasAttribute(key)} AND ${attribute(key)} = ${value})`;

/** The row's own attributes and its resource's, as an array of (key, text). */
export const ATTRIBUTE_PAIRS = sql`arrayConcat(
  arrayMap(
    (typed_key, text) -> (left(typed_key, -2), text),
    arrayPopFront(splitByChar('\x1f', attribute_keys)),
    if(attribute_keys = '', [], ${VALUES})
  ),
  JSONExtractKeysAndValues(resource, 'String')
)`;
