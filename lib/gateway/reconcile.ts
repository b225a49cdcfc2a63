import type { Span } from '@/lib/telemetry/span';
import { exchangeOfNotes } from './apply-notes';
import { exchangeOfSpans } from './from-spans';
import { matchNotes } from './match-notes';
import type { ErrorNote, Exchange, Sourced } from './records';
import { ERROR_LOG_ONLY, LOG_SCOPE, spansOfExchange } from './to-spans';

interface Group {
  spans: Span[];
  exchange: Exchange;
  /** Which error lines its spans were built with. */
  noteKey: string;
}

const keyOfNotes = (notes: Sourced<ErrorNote>[]): string =>
  notes
    .map((note) => note.origin.id)
    .sort()
    .join();

export const isErrorLogOnly = (span: Span): boolean => ERROR_LOG_ONLY in span.attributes;

function groupsOf(spans: Span[]): Group[] {
  const byServer = new Map<string, Map<string, Span>>();
  for (const span of spans) {
    const serverId = span.kind === 'server' ? span.spanId : span.parentSpanId;
    byServer.set(serverId, (byServer.get(serverId) ?? new Map()).set(span.spanId, span));
  }
  return [...byServer].flatMap(([serverId, members]) => {
    const server = members.get(serverId);
    if (!server) return [];
    const all = [...members.values()];
    const exchange = exchangeOfSpans(
      server,
      all.filter((span) => span !== server),
    );
    return { spans: all, exchange, noteKey: keyOfNotes(exchange.notes) };
  });
}

/** Each error line once, unless it already explains a logged try. One that supplied the tries is matched afresh. */
function takeLooseNotes(groups: Group[], requests: Group[]): Sourced<ErrorNote>[] {
  const loose = new Map(
    groups.flatMap(({ exchange }) => exchange.notes.map((note) => [note.origin.id, note] as const)),
  );
  for (const { exchange } of requests) {
    exchange.notes = exchange.notes.filter((note) => note.attemptIndex >= 0);
    for (const note of exchange.notes) loose.delete(note.origin.id);
  }
  return [...loose.values()];
}

/**
 * Joins access lines and error lines that arrived separately, in either order. `stored` holds whole requests near the
 * incoming ones in time. Take `removed` out of the store, and write `added` in place of `incoming`.
 */
export function reconcile(stored: Span[], incoming: Span[]): { removed: Span[]; added: Span[] } {
  const isLogged = (span: Span): boolean => span.scope === LOG_SCOPE;
  const old = groupsOf(stored.filter(isLogged));
  const groups = [...old, ...groupsOf(incoming.filter(isLogged))];
  const requestsById = new Map<string, Group>();
  const standing = new Map<string, Group>();
  for (const group of groups) {
    const { origin } = group.exchange;
    const [kept, key] = origin.text ? [requestsById, origin.id] : [standing, group.noteKey];
    if (!kept.has(key)) kept.set(key, group);
  }

  const requests = [...requestsById.values()];
  const chains = matchNotes(
    requests.map((group) => group.exchange),
    takeLooseNotes(groups, requests),
  );
  const results = [
    ...requests.map(({ spans, exchange, noteKey }) =>
      keyOfNotes(exchange.notes) === noteKey ? spans : spansOfExchange(exchange),
    ),
    ...chains.map((chain) => standing.get(keyOfNotes(chain))?.spans ?? spansOfExchange(exchangeOfNotes(chain))),
  ];
  const [before, after] = [new Set(old.map((group) => group.spans)), new Set(results)];
  return {
    removed: [...before].filter((spans) => !after.has(spans)).flat(),
    added: [...incoming.filter((span) => !isLogged(span)), ...results.filter((spans) => !before.has(spans)).flat()],
  };
}
