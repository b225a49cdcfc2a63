export interface AttributeFilter {
  key: string;
  operator: '=' | '!=' | '~' | 'exists';
  value: string;
}

/** Keys that name a span's own fields rather than attributes, whichever convention the sender used for them. */
export const FIELD_KEYS = ['instance', 'version', 'environment', 'address', 'phase', 'method', 'path'];

/** Reads `key=value`, `key!=value`, `key~text` (contains, in any case), or a bare `key` (is set). */
export function parseAttributeFilter(text: string): AttributeFilter {
  const match = /!=|[=~]/.exec(text);
  if (!match) return { key: text.trim(), operator: 'exists', value: '' };
  const operator = match[0] as AttributeFilter['operator'];
  return { key: text.slice(0, match.index).trim(), operator, value: text.slice(match.index + operator.length).trim() };
}

const MOST_FILTERS = 10;

export function readAttributeFilters(query: URLSearchParams, problems: string[]): AttributeFilter[] {
  const filters = query.getAll('attr').map(parseAttributeFilter);
  if (filters.some(({ key }) => !key)) problems.push('An attribute filter needs a key, as in tenant=acme.');
  if (filters.length > MOST_FILTERS) problems.push(`At most ${MOST_FILTERS} attribute filters apply at once.`);
  return filters.filter(({ key }) => key).slice(0, MOST_FILTERS);
}
