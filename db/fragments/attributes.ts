import { sql, type Sql } from '../engine/sql';
import { SEPARATOR, storedKey, TYPE_MARK } from '../rows/attributes';

// For the tables `spans` and `logs`.

const VALUES = sql`splitByChar('\x1f', attribute_values)`;

/** From 1; 0 if the row has no such attribute of its own. */
function positionOf(key: string): Sql {
  const upToKey = `(?s)^.*${(SEPARATOR + storedKey(key) + TYPE_MARK).replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')}`;
  return sql`countSubstrings(extract(attribute_keys, ${upToKey}), '\x1f')`;
}

const ofResource = (key: string): Sql => sql`JSONExtractString(resource, ${key})`;

/** As text: the row's own attribute, or else its resource's; empty if neither has it. */
export const attribute = (key: string): Sql =>
  sql`if(${positionOf(key)} > 0, ${VALUES}[${positionOf(key)}], ${ofResource(key)})`;

export const hasAttribute = (key: string): Sql => sql`(${positionOf(key)} > 0 OR JSONHas(resource, ${key}))`;

/** Cheap, since it is worked out once for each distinct resource. */
export function mayBeInResource(key: string, value: string): Sql {
  const spelled = (text: string) => sql`position(resource, ${`${JSON.stringify(key)}:${text}`}) > 0`;
  return sql`(${spelled(JSON.stringify(value))} OR ${spelled(value)})`;
}

/** Much cheaper than taking a row's values apart. */
export const mayBeOwnValue = (value: string): Sql => sql`position(attribute_values, ${value}) > 0`;

/** The index on values helps only if resources can be left out: pass false when none of them has the value. */
export function attributeEquals(key: string, value: string, inResources = true): Sql {
  if (!value) return sql`(${hasAttribute(key)} AND ${attribute(key)} = '')`;
  const own = sql`${mayBeOwnValue(value)} AND has(${VALUES}, ${value}) AND ${VALUES}[${positionOf(key)}] = ${value}`;
  if (!inResources) return sql`(${own})`;
  return sql`(${own} OR ${mayBeInResource(key, value)} AND ${positionOf(key)} = 0 AND ${ofResource(key)} = ${value})`;
}

export const contains = (value: Sql, text: string): Sql => sql`positionCaseInsensitiveUTF8(${value}, ${text}) > 0`;

export const resourceContains = (key: string, text: string): Sql => contains(ofResource(key), text);

/** Much cheaper than taking a row's values apart. */
export const mayContain = (key: string, text: string): Sql =>
  sql`${positionOf(key)} > 0 AND ${contains(sql`attribute_values`, text)}`;

/** In any case. Reading a resource's JSON takes most of the time, so pass false when none of them has the text. */
export const attributeContains = (key: string, text: string, inResources = true): Sql =>
  contains(inResources ? attribute(key) : sql`${VALUES}[${positionOf(key)}]`, text);

/** The row's own attributes and its resource's, as an array of (key, text). */
export const ATTRIBUTE_PAIRS = sql`arrayConcat(
  arrayMap(
    (typed_key, text) -> (left(typed_key, -2), text),
    arrayPopFront(splitByChar('\x1f', attribute_keys)),
    if(attribute_keys = '', [], ${VALUES})
  ),
  JSONExtractKeysAndValues(resource, 'String')
)`;
