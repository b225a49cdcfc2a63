import { LRUCache } from 'lru-cache';
import { redactArguments } from './redact-command';
import { CREDENTIAL_NAME } from './redact-credentials';
import { redactJsonIn, type KeyRule } from './redact-json';
import { createKeyClassifier, type RedactionRules, type ValueKind } from './redact-keys';
import { REDACTED } from './redact-marker';
import { quotesStatement, redactQuotedStrings, redactSqlInMessage, redactSqlLiterals } from './redact-sql';
import { mayHoldSecret, redactQuery, redactText, redactUrl } from './redact-text';
import type { Attributes, AttributeValue, Span } from './span';
import type { Telemetry } from './telemetry';

export type { RedactionRules };

type Redaction = (text: string) => string;

const MAX_CACHED = 10_000;
const MAX_CACHED_LENGTH = 256;
/** A rule can name this many levels of nested keys. It bounds the work for a deeply nested value. */
const MAX_PATH_LENGTH = 8;
/** In JSON text, a credential whose value is an object or a list. The patterns for text find only single values. */
const NESTED_CREDENTIAL = new RegExp(String.raw`(?:${CREDENTIAL_NAME})\\*"\s?:\s?[{[]`, 'i');
const ERROR_KEYS = ['exception.message', 'exception.stacktrace', 'error.message'];

/** Texts that need a full search, such as SQL with placeholders, tend to recur. */
function cached(redaction: Redaction): Redaction {
  const results = new LRUCache<string, string>({ max: MAX_CACHED, memoMethod: (text) => redaction(text) });
  return (text) => (text.length > MAX_CACHED_LENGTH ? redaction(text) : results.memo(text));
}

/** For one attribute or field of spans. It keeps its last result, because the next span mostly has the same value. */
function rememberingLast(redaction: Redaction): Redaction {
  let lastText: string | null = null;
  let lastResult = '';
  return (text) => {
    if (text.length > MAX_CACHED_LENGTH) return redaction(text);
    if (text !== lastText) lastResult = redaction((lastText = text));
    return lastResult;
  };
}

const isStringList = (list: AttributeValue[]): list is string[] => list.every((item) => typeof item === 'string');

function redactValue(value: AttributeValue, rule: KeyRule): AttributeValue {
  if (rule.concealsValue) return REDACTED;
  if (typeof value === 'string') return rule.redact(value);
  if (Array.isArray(value)) {
    const items = value.length > 1 && isStringList(value) ? redactArguments(value) : value;
    return items.map((item) => redactValue(item, rule));
  }
  if (value && typeof value === 'object') redactMap(value, rule);
  return value;
}

function redactMap(map: Attributes, parent: KeyRule): void {
  for (const key in map) {
    const value = map[key]!;
    const redacted = redactValue(value, parent.child(key));
    if (redacted !== value) map[key] = redacted;
  }
}

function redactDatabaseErrors({ attributes }: { attributes: Attributes }): void {
  for (const key of ERROR_KEYS) {
    const message = attributes[key];
    if (typeof message === 'string') attributes[key] = redactQuotedStrings(message);
  }
}

/** Gives a function that removes secrets from telemetry, in place. */
export function createRedactor(rules: RedactionRules = {}): (telemetry: Telemetry) => void {
  const kept = new Set(rules.keepQueryParameters);
  const kindOf = createKeyClassifier(rules);
  const searched = cached((text) => redactText(text, kept));
  const withoutSecrets: Redaction = (text) => (mayHoldSecret(text) ? searched(text) : text);
  const withoutSql: Redaction = rules.sqlLiterals ? cached(redactSqlInMessage) : (text) => text;
  const asSql: Redaction = rules.sqlLiterals
    ? (text) => withoutSecrets(redactSqlLiterals(withoutSql(text)))
    : withoutSecrets;

  const readsAllJson = Boolean(rules.attributes?.length || rules.sqlLiterals);
  function asTextUnder(rule: KeyRule, text: string): string {
    const hasJson = text.includes('{') && (readsAllJson || NESTED_CREDENTIAL.test(text));
    if (!hasJson) return withoutSecrets(withoutSql(text));
    // JSON after the start of a statement is one of its literals. Otherwise, each of its strings may hold a statement.
    const isInStatement = rules.sqlLiterals && quotesStatement(text.slice(0, text.indexOf('{')));
    return withoutSecrets(redactJsonIn(isInStatement ? withoutSql(text) : text, rule, withoutSql));
  }

  const redactionOfKind: Partial<Record<ValueKind, Redaction>> = {
    url: (url) => redactUrl(url, kept),
    query: (query) => withoutSecrets(redactQuery(query, kept)),
    sql: asSql,
  };
  // Every attribute looks here, and an LRU cache's bookkeeping would cost more than its redaction.
  const keyRules = new Map<string, KeyRule>();
  function createKeyRule(path: string[]): KeyRule {
    const kind = kindOf(path);
    const prefix = path.map((key) => `${key}\0`).join('');
    const rule: KeyRule = {
      concealsValue: kind === 'secret',
      redact: rememberingLast(redactionOfKind[kind] ?? ((text) => asTextUnder(rule, text))),
      child(key) {
        const id = prefix + key;
        let child = keyRules.get(id);
        if (!child) {
          child = createKeyRule([...path, key].slice(-MAX_PATH_LENGTH));
          if (keyRules.size >= MAX_CACHED) keyRules.clear();
          if (id.length <= MAX_CACHED_LENGTH) keyRules.set(id, child);
        }
        return child;
      },
    };
    return rule;
  }
  const topLevel = createKeyRule([]);
  const asText: Redaction = (text) => asTextUnder(topLevel, text);
  const redactAttributes = (attributes: Attributes) => redactMap(attributes, topLevel);

  const fieldsWith = (asName: Redaction) => ({
    ...{ name: rememberingLast(asName), route: rememberingLast(asName), operation: rememberingLast(asName) },
    ...{ peer: rememberingLast(asText), address: rememberingLast(asText), asName },
  });
  // Some drivers name a span after its whole statement.
  const [plainFields, databaseFields] = [fieldsWith(asText), fieldsWith(asSql)];

  function redactSpan(span: Span): void {
    const { name, route, operation, peer, address, asName } = span.protocol === 'db' ? databaseFields : plainFields;
    span.name = name(span.name);
    span.route = route(span.route);
    span.operation = operation(span.operation);
    span.peer = peer(span.peer);
    span.address = address(span.address);
    span.path &&= asText(span.path);
    span.statusMessage &&= asName(span.statusMessage);
    span.failureDetail &&= asName(span.failureDetail);
    redactAttributes(span.attributes);
    for (const event of span.events) {
      event.name = asText(event.name);
      redactAttributes(event.attributes);
    }
    for (const link of span.links) redactAttributes(link.attributes);
    if (rules.sqlLiterals && span.protocol === 'db') [span, ...span.events].forEach(redactDatabaseErrors);
  }

  return ({ spans, logs, events, metrics = [] }) => {
    const resources = new Set<Attributes>();
    for (const span of spans) {
      redactSpan(span);
      resources.add(span.resource);
    }
    for (const log of logs) {
      log.body = asText(log.body);
      redactAttributes(log.attributes);
      resources.add(log.resource);
    }
    for (const event of events) {
      event.policy = asText(event.policy);
      event.target = asText(event.target);
      event.detail &&= asText(event.detail);
    }
    for (const point of metrics) redactAttributes(point.attributes);
    resources.forEach(redactAttributes);
  };
}

/** With the default rules. */
export const redactTelemetry = createRedactor();
