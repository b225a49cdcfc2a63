import type { Attributes, AttributeValue } from './span';
import type { Telemetry } from './telemetry';

export interface SizeLimits {
  valueLength: number;
  attributes: number;
}

const MAX_KEY_LENGTH = 1024;
const MAX_EVENTS = 10_000;

/** Cuts oversized values in place, and tells `warn`. The span itself is worth more than its longest attribute. */
export function capSizes({ spans, logs }: Telemetry, limits: SizeLimits, warn: (message: string) => void): void {
  function capText(text: string): string {
    if (text.length <= limits.valueLength) return text;
    warn(`Values longer than ${limits.valueLength} characters were cut`);
    const start = text.slice(0, limits.valueLength).replace(/[\ud800-\udbff]$/, '');
    return `${start}… [cut from ${text.length} characters]`;
  }

  function capValue(value: AttributeValue): AttributeValue {
    if (typeof value === 'string') return capText(value);
    if (value === null || typeof value !== 'object') return value;
    const json = JSON.stringify(value);
    return json.length > limits.valueLength ? capText(json) : value;
  }

  function capAttributes(attributes: Attributes): void {
    let count = 0;
    for (const key in attributes) {
      if (key.length > MAX_KEY_LENGTH || ++count > limits.attributes) {
        delete attributes[key];
        warn(
          `Attributes past the first ${limits.attributes}, or with names over ${MAX_KEY_LENGTH} characters, were dropped`,
        );
        continue;
      }
      const value = attributes[key]!;
      const capped = capValue(value);
      if (capped !== value) attributes[key] = capped;
    }
  }

  const resources = new Set<Attributes>();
  for (const span of spans) {
    span.name = capText(span.name);
    span.path = capText(span.path);
    span.statusMessage = capText(span.statusMessage);
    capAttributes(span.attributes);
    if (span.events.length > MAX_EVENTS || span.links.length > MAX_EVENTS) {
      span.events.splice(MAX_EVENTS);
      span.links.splice(MAX_EVENTS);
      warn(`Events and links past a span's first ${MAX_EVENTS} were dropped`);
    }
    for (const event of span.events) capAttributes(event.attributes);
    for (const link of span.links) capAttributes(link.attributes);
    resources.add(span.resource);
  }
  for (const log of logs) {
    log.body = capText(log.body);
    capAttributes(log.attributes);
    resources.add(log.resource);
  }
  resources.forEach(capAttributes);
}
