import { z } from 'zod';
import { BASELINES } from '@/lib/compare/baselines';
import { parseDuration } from '@/lib/time-expression';
import { DAY_MS } from '@/lib/time-range';
import { GROUPINGS, SEVERITIES, SIGNAL_NAMES, SIGNALS } from './signals';

const DURATION_HINT = 'Expected a duration with a unit, such as 30s, 5m or 1h';
const MAX_WINDOW_MS = 7 * DAY_MS;

const durationText = z.string(DURATION_HINT).refine((text) => parseDuration(text) !== null, DURATION_HINT);
const windowText = durationText.refine((text) => {
  const ms = parseDuration(text) ?? 1000;
  return ms >= 1000 && ms <= MAX_WINDOW_MS;
}, 'Expected 1s to 7d');
const name = z.string().min(1).max(200);

const THRESHOLD_HINT = 'Expected a number, or a duration for p95 and p99';
/** A number that comes from the environment is text. */
const thresholdText = z
  .string()
  .refine((text) => /^\d+(\.\d+)?$/.test(text) || parseDuration(text) !== null, THRESHOLD_HINT);

const BASELINE_ALIASES = new Map<unknown, string>([
  ['previous', 'before'],
  ['last_week', 'last-week'],
]);
const baseline = z.preprocess((written) => BASELINE_ALIASES.get(written) ?? written, z.enum(BASELINES));

const fields = z.strictObject({
  name: name.describe('Unique among rules.'),
  signal: z.enum(SIGNAL_NAMES).describe('What is measured: see [alerts.md](alerts.md#signals).'),
  service: name.optional().describe('Whose requests count. Default: the entry services.'),
  route: name.optional().describe('Counts only this route.'),
  hop: z
    .strictObject({
      service: name.describe('Counts only the hop into this service or peer.'),
      caller: name.optional().describe('And only from this caller.'),
    })
    .optional(),
  groupBy: z.array(z.enum(GROUPINGS)).default([]).describe('One alert for each value of these.'),
  above: z
    .union([z.number().min(0), thresholdText], THRESHOLD_HINT)
    .optional()
    .describe('The threshold: a share, a count, a burn rate, or a latency (`750ms`, or milliseconds).'),
  rise: z.number().gt(1).optional().describe('Fires at this multiple of the baseline. `above` is then a floor.'),
  baseline: baseline.optional().describe('With `rise`: what the window is compared with. Default: `before`.'),
  slo: name.optional().describe('For `burn_rate`: the objective.'),
  window: windowText.optional().describe('What each measurement covers. Default: `5m`, or `1h` for `burn_rate`.'),
  shortWindow: windowText.optional().describe('For `burn_rate`: this must burn too. Default: a twelfth of `window`.'),
  for: durationText.default('0s').describe('How long the condition must hold before it fires.'),
  resolveAfter: durationText
    .optional()
    .describe('How long it must not hold before it resolves. Default: see [alerts.md](alerts.md#states).'),
  minRequests: z.number().int().min(0).default(0).describe('With fewer requests in the window, it does not fire.'),
  severity: z.enum(SEVERITIES).default('critical').describe('Passed on to receivers.'),
  runbook: z
    .url({ protocol: /^https?$/, error: 'Expected an http:// or https:// URL' })
    .max(1000)
    .optional()
    .describe('Linked from each message.'),
  notify: z.array(name).default([]).describe('The names of receivers.'),
});

type WrittenRule = z.output<typeof fields>;
export type Rule = Omit<WrittenRule, 'above'> & { above?: number };

const ruleOf = ({ above, ...rest }: WrittenRule): Rule => ({
  ...rest,
  above: typeof above === 'string' ? (parseDuration(above) ?? Number(above)) : above,
});

/** A stored rule is not checked again, but it may name its baseline by an alias. */
export const withoutAliases = (rule: Rule): Rule => ({ ...rule, baseline: baseline.optional().parse(rule.baseline) });

function* problemsOf(written: WrittenRule): Iterable<[keyof Rule, string]> {
  const rule = ruleOf(written);
  const { signal, above, rise } = rule;
  const { unit, ofCalls } = SIGNALS[signal];
  const refuse = (keys: (keyof Rule)[], why: string) =>
    keys.filter((key) => [rule[key]].flat()[0] !== undefined).map((key): [keyof Rule, string] => [key, why]);
  const byHop = rule.hop !== undefined || rule.groupBy.includes('hop');

  if (signal !== 'burn_rate') yield* refuse(['slo', 'shortWindow'], 'Only for burn_rate');
  if (rise === undefined) yield* refuse(['baseline'], 'Needs rise');
  if (signal === 'burn_rate') {
    if (!rule.slo) yield ['slo', 'burn_rate needs the name of an objective'];
    yield* refuse(['service', 'route', 'hop', 'groupBy', 'rise'], 'burn_rate takes its scope from its objective');
  } else if (signal === 'breaker_open')
    yield* refuse(['above', 'rise', 'route', 'groupBy'], 'Not for breaker_open, which alerts on each breaker');
  else if (signal === 'no_data') {
    yield* refuse(['above', 'rise', 'hop'], 'Not for no_data');
    if (byHop && !rule.hop) yield ['groupBy', 'no_data is by service or route'];
  } else if (above === undefined && rise === undefined) yield ['above', `${signal} needs a threshold, or rise`];

  if (unit !== 'ms' && parseDuration(String(written.above)) !== null)
    yield ['above', 'Only p95 and p99 take a duration'];
  else if (unit === 'share' && signal !== 'retry_rate' && (above ?? 0) >= 1)
    yield ['above', 'Expected a share below 1: 0.05 is 5%'];
  if (ofCalls && byHop) {
    yield* refuse(['service', 'route'], `A hop's ${signal} covers all its calls: name hop.caller instead`);
    if (rule.groupBy.some((key) => key !== 'hop')) yield ['groupBy', `A hop's ${signal} is not by service or route`];
  }
}

export const ruleSchema = fields
  .superRefine((rule, context) => {
    for (const [key, message] of problemsOf(rule)) context.addIssue({ code: 'custom', path: [key], message });
  })
  .transform(ruleOf);

/** The names that a rule may refer to. */
interface RuleReferences {
  receivers: { name: string }[];
  slos: { name: string }[];
}

export function unknownReferences(
  rule: Rule,
  { receivers, slos }: RuleReferences,
): { path: (string | number)[]; message: string }[] {
  const missing = rule.notify.flatMap((wanted, i) =>
    receivers.some((receiver) => receiver.name === wanted)
      ? []
      : [{ path: ['notify', i], message: `No receiver is named ${wanted}` }],
  );
  const sloKnown = !rule.slo || slos.some((slo) => slo.name === rule.slo);
  return sloKnown ? missing : [...missing, { path: ['slo'], message: `No objective is named ${rule.slo}` }];
}
