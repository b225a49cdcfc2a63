export interface Token {
  /** Of a `key=value` or `key: "value"` pair; else empty. */
  key: string;
  value: string;
  wrap: '"' | '[' | '';
}

const KEY = /[A-Za-z_][\w.-]{0,63}(?:=|: ?(?=")|:(?=\[))/y;

/** The quote that ends a value is followed by a separator, which also copes with unescaped quotes inside. */
function closingQuote(text: string, from: number): number {
  for (let at = text.indexOf('"', from); at >= 0; at = text.indexOf('"', at + 1)) {
    const next = at + 1 < text.length ? text[at + 1] : ' ';
    const isEscaped = text[at - 1] === '\\' && text[at - 2] !== '\\';
    if (!isEscaped && (next === ' ' || next === '\t' || next === ',' || next === ';')) return at;
  }
  return -1;
}

function wordEnd(text: string, from: number): number {
  let at = from;
  while (at < text.length && text.charCodeAt(at) > 32) at++;
  return at;
}

/** nginx writes lists without quotes: `a, b` for retries and `a : b` across an internal redirect. */
function listEnd(text: string, from: number): number {
  let end = wordEnd(text, from);
  for (;;) {
    const next = text[end - 1] === ',' && text[end] === ' ' ? end + 1 : text.startsWith(' : ', end) ? end + 3 : -1;
    KEY.lastIndex = Math.max(0, next);
    if (next < 0 || next >= text.length || text[next] === '"' || KEY.test(text)) return end;
    end = wordEnd(text, next);
  }
}

/** Splits at spaces into words, "quoted" and [bracketed] values, and pairs. Null if a quote is never closed. */
export function tokenize(text: string, from = 0): Token[] | null {
  const tokens: Token[] = [];
  let at = from;
  while (at < text.length) {
    if (text.charCodeAt(at) <= 32 || text[at] === ',' || text[at] === ';') {
      at++;
      continue;
    }
    KEY.lastIndex = at;
    let key = '';
    if (text[at] !== '"' && KEY.test(text)) {
      const valueAt = KEY.lastIndex;
      key = text.slice(at, valueAt - (text[valueAt - 1] === ' ' ? 2 : 1));
      at = valueAt;
    }
    if (text[at] === '"') {
      const end = closingQuote(text, at + 1);
      if (end < 0) return null;
      tokens.push({ key, value: text.slice(at + 1, end), wrap: '"' });
      at = end + 1;
      continue;
    }
    const end = listEnd(text, at);
    const word = text.slice(at, text[end - 1] === ',' ? Math.max(at, end - 1) : end);
    const isBracketed = word.startsWith('[') && word.endsWith(']');
    tokens.push({ key, value: isBracketed ? word.slice(1, -1) : word, wrap: isBracketed ? '[' : '' });
    at = end;
  }
  return tokens;
}
