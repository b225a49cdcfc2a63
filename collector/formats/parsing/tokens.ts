export interface Token {
  /** Of a `key=value` or `key: "value"` pair; else empty. */
  key: string;
  value: string;
  wrap: '"' | '[' | '';
}

const [TAB, SPACE, QUOTE, COMMA, COLON, SEMICOLON, EQUALS, OPEN, BACKSLASH, CLOSE] = [
  9, 32, 34, 44, 58, 59, 61, 91, 92, 93,
];
const MAX_KEY_LENGTH = 64;

const [IN_KEY, STARTS_KEY] = [1, 2];
const KEY_CHARACTERS = Uint8Array.from({ length: 128 }, (_, code) => {
  const character = String.fromCharCode(code);
  return /[A-Za-z_]/.test(character) ? STARTS_KEY : /[\d.-]/.test(character) ? IN_KEY : 0;
});

/** 0 past the end: reading there would make the engine give up its fast code. */
const codeAt = (text: string, at: number): number => (at < text.length ? text.charCodeAt(at) : 0);
const roleInKey = (code: number): number => (code < 128 ? KEY_CHARACTERS[code]! : 0);

/** Where the value begins, if a key begins at `from`: `key=`, `key: "`, `key:"` or `key:[`. Else -1. */
function afterKey(text: string, from: number): number {
  if (roleInKey(codeAt(text, from)) !== STARTS_KEY) return -1;
  let at = from + 1;
  while (at - from < MAX_KEY_LENGTH && roleInKey(codeAt(text, at))) at++;
  const sign = codeAt(text, at);
  if (sign !== COLON) return sign === EQUALS ? at + 1 : -1;
  const next = codeAt(text, at + 1);
  if (next === QUOTE || next === OPEN) return at + 1;
  return next === SPACE && codeAt(text, at + 2) === QUOTE ? at + 2 : -1;
}

/** The quote that ends a value is followed by a separator, which also copes with unescaped quotes inside. */
function closingQuote(text: string, from: number): number {
  for (let at = text.indexOf('"', from); at >= 0; at = text.indexOf('"', at + 1)) {
    const next = at + 1 < text.length ? text.charCodeAt(at + 1) : SPACE;
    const isEscaped = text.charCodeAt(at - 1) === BACKSLASH && text.charCodeAt(at - 2) !== BACKSLASH;
    if (!isEscaped && (next === SPACE || next === TAB || next === COMMA || next === SEMICOLON)) return at;
  }
  return -1;
}

function wordEnd(text: string, from: number): number {
  let at = from;
  while (codeAt(text, at) > SPACE) at++;
  return at;
}

/** nginx writes lists without quotes: `a, b` for retries and `a : b` across an internal redirect. */
function listEnd(text: string, from: number): number {
  let end = wordEnd(text, from);
  while (codeAt(text, end) === SPACE) {
    const isRedirect = codeAt(text, end + 1) === COLON && codeAt(text, end + 2) === SPACE;
    const next = text.charCodeAt(end - 1) === COMMA ? end + 1 : isRedirect ? end + 3 : text.length;
    if (next >= text.length || text.charCodeAt(next) === QUOTE || afterKey(text, next) >= 0) break;
    end = wordEnd(text, next);
  }
  return end;
}

/** Splits at spaces into words, "quoted" and [bracketed] values, and pairs. Null if a quote is never closed. */
export function tokenize(text: string, from = 0): Token[] | null {
  const tokens: Token[] = [];
  let at = from;
  while (at < text.length) {
    const first = text.charCodeAt(at);
    if (first <= SPACE || first === COMMA || first === SEMICOLON) {
      at++;
      continue;
    }
    let key = '';
    const valueAt = afterKey(text, at);
    if (valueAt >= 0) {
      key = text.slice(at, valueAt - (text.charCodeAt(valueAt - 1) === SPACE ? 2 : 1));
      at = valueAt;
    }
    if (codeAt(text, at) === QUOTE) {
      const end = closingQuote(text, at + 1);
      if (end < 0) return null;
      tokens.push({ key, value: text.slice(at + 1, end), wrap: '"' });
      at = end + 1;
      continue;
    }
    const end = listEnd(text, at);
    const last = text.charCodeAt(end - 1) === COMMA ? Math.max(at, end - 1) : end;
    const isBracketed = last - at >= 2 && text.charCodeAt(at) === OPEN && text.charCodeAt(last - 1) === CLOSE;
    tokens.push({
      key,
      value: isBracketed ? text.slice(at + 1, last - 1) : text.slice(at, last),
      wrap: isBracketed ? '[' : '',
    });
    at = end;
  }
  return tokens;
}
