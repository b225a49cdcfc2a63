import type { Rule } from './rule';
import { SIGNALS, type Signal } from './signals';

const TEXT_FIELDS = [
  'name',
  'service',
  'route',
  'slo',
  'window',
  'shortWindow',
  'for',
  'resolveAfter',
  'severity',
  'runbook',
];

/** People type shares as percentages. */
export const typedThreshold = ({ signal, above }: Rule): string =>
  above === undefined ? '' : String(SIGNALS[signal].unit === 'share' ? Number((above * 100).toPrecision(12)) : above);

/** The rule that a form's fields describe. It is not checked here: the API says what is wrong with it. */
export function ruleFromFields(fields: Pick<FormData, 'get' | 'getAll'>): object {
  const text = (key: string) => String(fields.get(key) ?? '').trim() || undefined;
  const number = (key: string, per = 1) =>
    text(key) === undefined ? undefined : Number((Number(text(key)) / per).toPrecision(12));
  const signal = text('signal') as Signal;
  return {
    ...Object.fromEntries(TEXT_FIELDS.map((key) => [key, text(key)])),
    signal,
    above: number('above', SIGNALS[signal].unit === 'share' ? 100 : 1),
    rise: number('rise'),
    baseline: text('rise') && text('baseline'),
    minRequests: number('minRequests'),
    hop:
      text('hopService') || text('hopCaller') ? { service: text('hopService'), caller: text('hopCaller') } : undefined,
    groupBy: fields.getAll('groupBy'),
    notify: fields.getAll('notify'),
  };
}
