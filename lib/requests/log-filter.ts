import type { LogRecord } from '../telemetry/log-record';
import { readAttributeFilters, type AttributeFilter } from './attribute-filter';

/** OTLP gives each level four severity numbers, from 1. */
export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'];

export const leastSeverity = (level: string): number => LOG_LEVELS.indexOf(level) * 4 + 1;

/** The sender's own word if it gave no number; empty if it gave neither. */
export const levelOf = ({ severity, severityText }: LogRecord): string =>
  LOG_LEVELS[Math.floor((severity - 1) / 4)] ?? severityText.slice(0, 12).toLowerCase();

export interface LogFilter {
  /** The body holds every term, in any case, except those that are excluded. */
  terms: { text: string; excluded: boolean }[];
  service?: string;
  traceId?: string;
  leastSeverity?: number;
  attributes: AttributeFilter[];
}

const MOST_TERMS = 20;

/** `q` is words, "quoted phrases" and -excluded words. A value that cannot be read is named in `problems`. */
export function readLogFilter(query: URLSearchParams): { filter: LogFilter; problems: string[] } {
  const problems: string[] = [];
  const terms = [...(query.get('q') ?? '').matchAll(/(-?)(?:"([^"]+)"|(\S+))/g)].map(([, minus, phrase, word]) => ({
    text: phrase ?? word!,
    excluded: !!minus,
  }));
  if (terms.length > MOST_TERMS) problems.push(`Only the first ${MOST_TERMS} words are searched for.`);
  const level = query.get('level') ?? '';
  if (level && !LOG_LEVELS.includes(level)) problems.push(`level: use one of ${LOG_LEVELS.join(', ')}.`);
  const trace = query.get('trace') ?? '';
  const traceId = /^[0-9a-f]{32}$/i.test(trace) ? trace : undefined;
  if (trace && !traceId) problems.push('trace: a trace id is 32 hexadecimal digits.');
  const filter = {
    terms: terms.slice(0, MOST_TERMS),
    service: query.get('service') || undefined,
    traceId,
    leastSeverity: LOG_LEVELS.includes(level) ? leastSeverity(level) : undefined,
    attributes: readAttributeFilters(query, problems),
  };
  return { filter, problems };
}

/** Cuts a body into plain and matching pieces, which alternate, starting with a plain one. */
export function splitAtTerms(body: string, { terms }: LogFilter): string[] {
  const wanted = terms
    .filter(({ excluded }) => !excluded)
    .map(({ text }) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  return wanted.length ? body.split(new RegExp(`(${wanted.join('|')})`, 'i')) : [body];
}
