import type { Outcome } from './telemetry/outcome';
import type { TimeRange } from './time-range';

/** What follows the reader from page to page, as the URL spells it: `from` may be `now-1h`. */
export type Scope = { from?: string; to?: string; service?: string; route?: string; refresh?: string };

/** What the Requests page filters on, besides the scope. */
export type RequestParams = {
  outcome?: Outcome | 'not-ok';
  /** The service at fault, and who waited for it. */
  culprit?: string;
  caller?: string;
  /** `504` or `5xx`. */
  status?: string;
  minMs?: number;
  maxMs?: number;
  /** Each is `key=value`, `key!=value`, `key~text` or `key`. */
  attr?: string[];
  /** Lists the outgoing calls of `service` to this peer instead of the requests that it served. */
  peer?: string;
  with?: 'retries' | 'fallbacks';
  sort?: 'slowest';
};

export type QueryParams = Record<string, string | number | readonly string[] | null | undefined>;

const SCOPE_KEYS = ['from', 'to', 'service', 'route', 'refresh'] as const;

export function scopeOf(params: Pick<URLSearchParams, 'get'>): Scope {
  return Object.fromEntries(SCOPE_KEYS.flatMap((key) => (params.get(key) ? [[key, params.get(key)]] : [])));
}

/** Later layers override earlier ones; an empty value removes its key. */
export function pageLink(path: string, ...layers: (QueryParams | URLSearchParams)[]): string {
  const query = new URLSearchParams();
  for (const layer of layers) {
    const entries = layer instanceof URLSearchParams ? [...layer] : Object.entries(layer);
    for (const [key] of entries) query.delete(key);
    for (const [key, value] of entries) {
      for (const item of [value].flat()) if (item != null && item !== '') query.append(key, String(item));
    }
  }
  // Colons and slashes are legal in a query, and times and routes are easier to read with them.
  const text = query.toString().replaceAll('%3A', ':').replaceAll('%2F', '/');
  return text ? `${path}?${text}` : path;
}

const shortIsoTime = (ms: number): string => new Date(ms).toISOString().replace('.000Z', 'Z');

/** The same scope over a fixed window. */
export const withRange = (scope: Scope, range: TimeRange): Scope => ({
  ...scope,
  from: shortIsoTime(range.fromMs),
  to: shortIsoTime(range.toMs),
});

export const traceLink = (traceId: string, spanId?: string, scope: Scope = {}): string =>
  pageLink(`/traces/${encodeURIComponent(traceId)}`, { span: spanId }, scope);

/** Several requests can share a trace id. This opens the verdict of one, and selects its culprit as `traceLink` does. */
export const requestLink = ({ traceId, spanId }: { traceId: string; spanId: string }, scope: Scope = {}): string =>
  pageLink(`/traces/${encodeURIComponent(traceId)}`, { request: spanId }, scope);

export const overviewLink = (scope: Scope): string => pageLink('/', scope);

export const requestsLink = (scope: Scope, filters: RequestParams = {}): string =>
  pageLink('/requests', scope, filters);

/** Percentiles are read to within 1%, so the request that set one may be that much faster. */
export const slowerThan = (ms: number): RequestParams => ({
  minMs: Number((ms * 0.99).toPrecision(3)),
  sort: 'slowest',
});

export const compareLink = (scope: Scope): string => pageLink('/compare', scope);

export const serviceLink = (service: string, scope: Scope = {}): string =>
  pageLink(`/services/${encodeURIComponent(service)}`, scope, { service: null, route: null });

/** Resolves a trace id, `traceparent` or request id to its trace. */
export const jumpLink = (text: string, scope: Scope = {}): string => pageLink('/jump', { q: text.trim() }, scope);
