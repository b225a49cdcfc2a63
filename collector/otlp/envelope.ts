import { BadRequestError } from '@/collector/receivers/refusal';
import type { Attributes } from '@/lib/telemetry/span';
import { attributesOf, isMessage, listOf, messageOf, textOf, type Message } from './values';

export interface ReadOptions {
  /** For files: also reads Tempo's and Jaeger's wrappers, base64 and short ids, and snake_case keys. */
  tolerant?: boolean;
}

export interface Decoded<Item> {
  items: Item[];
  rejected: number;
  /** Why, for the first few. */
  errors: string[];
}

export interface Origin {
  resource: Attributes;
  scope: string;
}

const ITEM_FIELDS = { Spans: 'spans', Logs: 'logRecords', Metrics: 'metrics' } as const;
const MAX_ERRORS = 5;
const MAX_KEY_DEPTH = 64;

export function reject(decoded: Omit<Decoded<unknown>, 'items'>, reason: string): void {
  decoded.rejected++;
  if (decoded.errors.length < MAX_ERRORS && !decoded.errors.includes(reason)) decoded.errors.push(reason);
}

function withCamelKeys(value: unknown, depth = 0): unknown {
  if (depth > MAX_KEY_DEPTH) return null;
  if (Array.isArray(value)) return value.map((item) => withCamelKeys(item, depth + 1));
  if (!isMessage(value)) return value;
  const camel = (key: string) => key.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [camel(key), withCamelKeys(item, depth + 1)]));
}

function resourcesInFile(document: Message, field: string): unknown {
  const inner = [document.trace, document.result].find(isMessage) ?? document;
  const snakeCased = inner[field.replace(/[A-Z]/, (letter) => `_${letter.toLowerCase()}`)];
  return inner[field] ?? (field === 'resourceSpans' ? inner.batches : null) ?? withCamelKeys(snakeCased);
}

/** Walks resources and scopes. An item that `read` refuses is counted, and does not cost the rest. */
export function readEnvelope<Item>(
  document: unknown,
  signal: keyof typeof ITEM_FIELDS,
  { tolerant }: ReadOptions,
  read: (item: Message, origin: Origin, decoded: Decoded<Item>) => void,
): Decoded<Item> {
  const decoded: Decoded<Item> = { items: [], rejected: 0, errors: [] };
  const request = messageOf(document, 'An OTLP request');
  const [resourceField, scopeField, itemField] = [`resource${signal}`, `scope${signal}`, ITEM_FIELDS[signal]];
  const resources = tolerant ? resourcesInFile(request, resourceField) : request[resourceField];

  for (const resourceEntry of listOf(resources, resourceField)) {
    const group = messageOf(resourceEntry, `Each of ${resourceField}`);
    const resource = attributesOf(isMessage(group.resource) ? group.resource.attributes : null);
    for (const scopeEntry of listOf(group[scopeField] ?? group[`instrumentationLibrary${signal}`], scopeField)) {
      const scoped = messageOf(scopeEntry, `Each of ${scopeField}`);
      const scope = scoped.scope ?? scoped.instrumentationLibrary;
      const origin = { resource, scope: isMessage(scope) ? textOf(scope.name) : '' };
      for (const item of listOf(scoped[itemField], itemField)) {
        try {
          read(messageOf(item, `Each of ${itemField}`), origin, decoded);
        } catch (error) {
          if (!(error instanceof BadRequestError)) throw error;
          reject(decoded, error.message);
        }
      }
    }
  }
  return decoded;
}
