/** OpenTelemetry's own marker, so text that an SDK has redacted already comes out the same. */
export const REDACTED = 'REDACTED';

/** How the name of a header, field or attribute ends when it holds a credential. */
export const CREDENTIAL_NAME =
  'authorization|cookies?|(?:api|access|secret|private|subscription)[-_.]?key|token|secret|passw(?:or)?d|credentials?';

const SECRET_WORD = /authorization|cookie|key|token|secret|passw|credential|bearer |args|query/i;
const USER_INFO = /(:\/\/)[^\s/?#"\\]{1,512}@/g;
// JSON inside JSON has its quotes escaped.
const ASSIGNS = String.raw`\\{0,3}["']?\s?[:=]\s?\[?`;
const QUOTED = String.raw`\\{1,3}"[^"\n]*?(?=\\{0,3}"|\n|$)|"(?:[^"\\\n]|\\.){0,8192}|'[^'\n]*`;
const HEADER_VALUE = new RegExp(
  String.raw`((?:authorization|cookies?)${ASSIGNS})(${QUOTED}|(?:(?:basic|bearer|digest|negotiate|token) )?[^\s"'\\]+(?:(?<=[;,]) [^\s"'\\]+=[^\s"'\\]*){0,64})`,
  'gi',
);
const FIELD_VALUE = new RegExp(
  String.raw`((?:${CREDENTIAL_NAME})(?:\\{0,3}["']\s?:\s?\[?|=|(?<=-\w{1,16}): ))(${QUOTED}|[^\s"'\\&;,{[\]}]+)`,
  'gi',
);
const BEARER = /(\bbearer )[\w.~+/-]{16,}=*/gi;
const QUERY_FIELD = new RegExp(
  String.raw`((?:\b|_)(?:args|query|query_?string)(?!: \w)${ASSIGNS}\\{0,3}"?)([^\s"=]{1,128}=[^\s"]*)`,
  'gi',
);
const QUERY_IN_TEXT = /\?[^\s"<>]+/g;
const STARTS_WITH_PARAMETER = /^\?&?[\w.%[\]~+$:-]{1,128}=/;
const SENTENCE_PUNCTUATION = new Set(`\\'),.;:]}`);
/** A parameter with no value is a flag, unless it is as long as a token. */
const LONGEST_FLAG = 24;

/** Redacts the values of `a=1&b=2`, and keeps the names. */
export function redactQuery(query: string, kept: ReadonlySet<string>): string {
  const redactParameter = (parameter: string) => {
    const equals = parameter.indexOf('=');
    const name = equals < 0 ? parameter : parameter.slice(0, equals);
    // Base64 ends in `=`, which makes a bare token look like a name.
    if (name.length > LONGEST_FLAG && /^=*$/.test(parameter.slice(name.length))) return REDACTED;
    return equals < 0 || equals === parameter.length - 1 || kept.has(name) ? parameter : `${name}=${REDACTED}`;
  };
  // Go's JSON writes `&` as an escape. The separators land at the odd places.
  const parts = query.split(/(&|\\u0026)/);
  return parts.map((part, i) => (i % 2 ? part : redactParameter(part))).join('');
}

/** For a value that is one URL, in which even a space or a quote belongs to the query. */
export function redactUrl(url: string, kept: ReadonlySet<string>): string {
  const start = url.search(/[?#]/) + 1;
  const redacted = start ? url.slice(0, start) + redactQuery(url.slice(start), kept) : url;
  return redacted.includes('@') ? redacted.replace(USER_INFO, `$1${REDACTED}@`) : redacted;
}

function redactQueryInText(query: string, kept: ReadonlySet<string>): string {
  let end = query.length;
  while (end > 0 && SENTENCE_PUNCTUATION.has(query[end - 1]!)) end--;
  return redactQuery(query.slice(0, end), kept) + query.slice(end);
}

function redactAssigned(whole: string, name: string, value: string): string {
  const quote = /^\\*["']/.exec(value)?.[0] ?? '';
  // Logs write `-` for a header that was not sent.
  return /^(-?|null|true|false|\?|\$\d+)$/.test(value.slice(quote.length)) ? whole : name + quote + REDACTED;
}

/** Quick, and false for most texts. With the two marks in it, the pattern would take three times as long. */
export const mayHoldSecret = (text: string): boolean =>
  text.length >= 4 && (text.includes('?') || text.includes('@') || SECRET_WORD.test(text));

/** Redacts query-string values, user info and credentials wherever they stand in a message or a log line. */
export function redactText(text: string, kept: ReadonlySet<string>): string {
  if (!mayHoldSecret(text)) return text;
  return text
    .replace(USER_INFO, `$1${REDACTED}@`)
    .replace(QUERY_IN_TEXT, (match: string, at: number, whole: string) => {
      const wordBefore = whole
        .slice(Math.max(0, at - 256), at)
        .split(/\s/)
        .at(-1)!;
      // A question mark is also punctuation, and SQL's placeholder.
      const isQuery = wordBefore.includes('/') || STARTS_WITH_PARAMETER.test(match);
      return isQuery ? `?${redactQueryInText(match.slice(1), kept)}` : match;
    })
    .replace(QUERY_FIELD, (_, name: string, query: string) => name + redactQueryInText(query, kept))
    .replace(HEADER_VALUE, redactAssigned)
    .replace(FIELD_VALUE, redactAssigned)
    .replace(BEARER, `$1${REDACTED}`);
}

const SQL_LITERAL =
  /\$(\w{0,32})\$[^]*?(?:\$\1\$|$)|'(?:[^'\\]+|\\[^]?|'')*'?|(?<![\w$:@])(?:0x[\da-f]+|\d+(?:\.\d+)?(?:e[-+]?\d+)?)/gi;

/** Replaces strings and numbers with `?`. Placeholders such as `$1` and names such as `shard_2` stay. */
export const redactSqlLiterals = (statement: string): string => statement.replace(SQL_LITERAL, '?');
