export type JsonObject = Record<string, unknown>;

export const isObject = (value: unknown): value is JsonObject =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export const objectOf = (value: unknown): JsonObject => (isObject(value) ? value : {});
export const arrayOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

/** A logged value as text. Gateways write a missing one as `-`, null or nothing; all give ''. */
export function textOf(value: unknown): string {
  if (typeof value === 'number') return String(value);
  return typeof value === 'string' && value !== '-' ? value : '';
}

const [DOT, ZERO] = [46, 48];
/** With no more digits than this, a fraction of two whole numbers is exactly what `Number` gives. */
const EXACT_DIGITS = 15;

/** As `Number`, which is several times slower on the short decimals that fill a log. */
function parseNumber(text: string): number {
  if (text.length > EXACT_DIGITS) return Number(text);
  let digits = 0;
  let divisor = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code >= ZERO && code <= ZERO + 9) {
      digits = digits * 10 + (code - ZERO);
      divisor *= 10;
    } else if (code === DOT && divisor === 0 && at > 0) divisor = 1;
    else return Number(text);
  }
  return divisor === 0 ? digits : digits / divisor;
}

/** A logged number, which may be quoted; null if missing or negative. */
export function numberOf(value: unknown): number | null {
  const isText = typeof value === 'string' && value !== '' && value !== '-';
  const number = isText ? parseNumber(value) : typeof value === 'number' ? value : NaN;
  return number >= 0 && number <= Number.MAX_SAFE_INTEGER ? number : null;
}

/** An HTTP status; 0 for "no response", null if it is no status at all. */
export function statusOf(value: unknown): number | null {
  const status = numberOf(value);
  if (status === null || !Number.isInteger(status) || status > 999) return null;
  return status < 100 ? 0 : status;
}

/** The first of `keys` that holds a value. */
export function firstText(object: JsonObject, ...keys: string[]): string {
  for (const key of keys) {
    const text = textOf(object[key]);
    if (text) return text;
  }
  return '';
}

/** The value of an HTTP header in a logged map of them, whatever its case. */
export function headerOf(headers: unknown, name: string): string {
  for (const [key, value] of Object.entries(objectOf(headers))) {
    if (key.length === name.length && key.toLowerCase() === name)
      return textOf(Array.isArray(value) ? value[0] : value);
  }
  return '';
}

function parse(text: string): JsonObject | null {
  try {
    const value: unknown = JSON.parse(text);
    return isObject(value) ? value : null;
  } catch {
    return null;
  }
}

/** Also takes what nginx writes for a JSON `log_format` that lacks `escape=json`: `\xNN`, and bare `-` or nothing. */
export function parseJsonObject(text: string): JsonObject | null {
  if (!text.startsWith('{') || !text.endsWith('}')) return null;
  return (
    parse(text) ??
    parse(
      text
        .replaceAll('\\x', '\\\\x')
        .replace(/": ?(?:-|000)?(?=[,}] ?(?:"|$))/g, (bare) => (bare.endsWith('0') ? '":0' : '":null')),
    )
  );
}
