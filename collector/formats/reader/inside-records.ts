import { KNOWN_FORMATS } from '../known-gateways';
import { cacheByName } from '../parsing/cache-by-name';
import { arrayOf, isObject, objectOf, type JsonObject } from '../parsing/json';
import { loggedText } from '../parsing/logged-values';
import { simplify } from '../parsing/loose-keys';

export const MAX_RECORD_DEPTH = 6;

/** Where log stores and shippers keep the line itself. */
export const MESSAGE_KEY =
  /^(?:message|log|raw|line|textpayload|content|body|msg|text|(?:event)?original|log(?:message|entry|line)|raw(?:log|data|message)|syslogmessage|shortmessage)$/;
const LIST_KEY =
  /^(?:(?:log)?events|records|results?|hits|data|logs|entries|items|rows|values?|tables|streams|messages)$/;
/** A page of results has few keys beside its list. A log record has many. */
const MAX_KEYS_AROUND_LIST = 4;

export const RECORD_FORMATS = KNOWN_FORMATS.filter((format) => format.keys && !format.isLastResort);

/** For each key, the record formats that ask for it. */
const formatsOfKey = cacheByName((key) => {
  const name = simplify(key);
  const formats = RECORD_FORMATS.filter(({ keys }) => keys?.test(name));
  return formats.length > 0 || MESSAGE_KEY.test(name) ? formats : null;
});

/** The formats whose keys a record has. Null if it has none of those, and no key for a line either. */
export function formatsWithKeys(json: JsonObject, found: Set<unknown> | null = null, depth = 0): Set<unknown> | null {
  for (const key in json) {
    const formats = formatsOfKey(key);
    if (formats) found ??= new Set();
    if (formats) for (const format of formats) found?.add(format);
    const value = json[key];
    if (depth < MAX_RECORD_DEPTH && isObject(value)) found = formatsWithKeys(value, found, depth + 1);
  }
  return found;
}

/** The text values of one record, under the keys that pass. */
export function textsOf(json: JsonObject, isWanted: (name: string) => boolean): string[] {
  const texts: string[] = [];
  for (const key in json) {
    const value = json[key];
    const text: unknown = Array.isArray(value) && value.length === 1 ? value[0] : value;
    if (typeof text === 'string' && text && isWanted(simplify(key))) texts.push(text);
  }
  return texts;
}

/** The first text under a key for a line, at any depth; else empty. */
export function messageIn(json: JsonObject, depth = 0): string {
  let [message = ''] = textsOf(json, (name) => MESSAGE_KEY.test(name));
  for (const value of depth < MAX_RECORD_DEPTH ? Object.values(json) : [])
    if (isObject(value)) message ||= messageIn(value, depth + 1);
  return message;
}

const isFieldAndValue = (item: unknown): item is JsonObject => isObject(item) && 'field' in item && 'value' in item;

const recordOfRow = (names: string[], row: unknown[]): JsonObject =>
  Object.fromEntries(names.map((name, at) => [name, row[at]]));

/** Stores that answer with rows give each one as a list. */
function entryOfRow(row: unknown[], columns: string[]): JsonObject {
  // CloudWatch Logs Insights
  if (row.every(isFieldAndValue)) return Object.fromEntries(row.map(({ field, value }) => [loggedText(field), value]));
  // Without names, it is Loki's time and line.
  return recordOfRow(columns.length > 0 ? columns : ['timestamp', 'line'], row);
}

function entriesOfList(list: unknown[], around: JsonObject): unknown[] {
  // Athena, whose first row holds the names.
  if (isObject(list[0]) && Array.isArray(list[0].Data)) {
    const [names = [], ...rows] = list.map((row) =>
      arrayOf(objectOf(row).Data).map((cell) => objectOf(cell).VarCharValue),
    );
    return rows.map((row) => recordOfRow(names.map(loggedText), row));
  }
  const columns = arrayOf(around.columns ?? around.fields).map((column) => loggedText(objectOf(column).name ?? column));
  return list.map((entry) => (Array.isArray(entry) ? entryOfRow(entry, columns) : entry));
}

/** The entries of the list that an answer of a log store holds. Null if the record is no such answer. */
export function entriesIn(json: JsonObject, depth = 0): unknown[] | null {
  const lists = Object.entries(json).filter((entry): entry is [string, unknown[]] => Array.isArray(entry[1]));
  const isPage = depth === 0 && Object.keys(json).length <= MAX_KEYS_AROUND_LIST;
  const list =
    lists.find(([key]) => LIST_KEY.test(simplify(key))) ?? lists.find(([, [first]]) => isPage && isObject(first));
  if (list) return entriesOfList(list[1], json);
  for (const value of depth < MAX_RECORD_DEPTH ? Object.values(json) : []) {
    const entries = isObject(value) ? entriesIn(value, depth + 1) : null;
    if (entries) return entries;
  }
  return null;
}
