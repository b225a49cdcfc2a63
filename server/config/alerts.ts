import { z } from 'zod';
import { RECEIVER_TYPES } from '@/lib/alerts/message';
import { ruleSchema, unknownReferences } from '@/lib/alerts/rule';
import { duration, uniqueNames } from './fields';

const SETTINGS_OF_ONE_TYPE = [
  { key: 'secret', onlyFor: 'webhook', isRequired: false },
  { key: 'routingKey', onlyFor: 'pagerduty', isRequired: true },
  { key: 'from', onlyFor: 'email', isRequired: true },
  { key: 'to', onlyFor: 'email', isRequired: true },
  { key: 'requireTls', onlyFor: 'email', isRequired: false },
] as const;

const receiverSchema = z
  .strictObject({
    name: z.string().min(1).max(200).describe('The name by which rules and reports refer to this receiver.'),
    type: z.enum(RECEIVER_TYPES).describe('The kind of receiver: see [alerts.md](alerts.md#receivers).'),
    url: z
      .url({ protocol: /^(https?|smtps?)$/, error: 'Expected an http(s):// URL, or smtp(s):// for email' })
      .optional()
      .describe('The address that messages are sent to. PagerDuty has a default. It is never shown or logged.'),
    secret: z
      .string()
      .min(1)
      .optional()
      .describe('For `webhook`: the key that signs each message. Either `whsec_` followed by base64, or plain text.'),
    routingKey: z.string().min(1).optional().describe('For `pagerduty`: the integration key.'),
    from: z.string().min(3).optional().describe('For `email`: the sender.'),
    to: z.array(z.string().min(3)).min(1).optional().describe('For `email`: the recipients.'),
    requireTls: z
      .boolean()
      .optional()
      .describe('For `email`: sends nothing, not even the password, unless the mail server starts TLS.'),
    timeout: duration
      .refine((ms) => ms > 0 && ms <= 300_000, 'Expected more than 0, and 5m at most')
      .prefault('10s')
      .describe('How long one attempt to send may take.'),
  })
  .superRefine((receiver, context) => {
    const { type, url } = receiver;
    const complain = (key: string, message: string) => context.addIssue({ code: 'custom', path: [key], message });
    for (const { key, onlyFor, isRequired } of SETTINGS_OF_ONE_TYPE) {
      if (type !== onlyFor && receiver[key]) complain(key, `Only for a receiver of type ${onlyFor}`);
      if (type === onlyFor && isRequired && !receiver[key])
        complain(key, `A receiver of type ${type} needs this setting`);
    }
    if (!url && type !== 'pagerduty') complain('url', `A receiver of type ${type} needs this setting`);
    if (url && /^smtp/i.test(url) !== (type === 'email'))
      complain('url', `Expected ${type === 'email' ? 'an smtp(s)' : 'an http(s)'}:// URL`);
  });

export type Receiver = z.output<typeof receiverSchema>;

export const receiversSchema = z.array(receiverSchema).superRefine(uniqueNames);

export const alertsSchema = z.strictObject({
  interval: duration
    .refine((ms) => ms >= 1000, 'Expected 1s or more')
    .prefault('30s')
    .describe('How often rules are evaluated.'),
  rules: z.array(ruleSchema).superRefine(uniqueNames).default([]),
});

interface Sections {
  receivers: Receiver[];
  alerts: z.output<typeof alertsSchema>;
  slos: { name: string }[];
  reports: { notify: string[] };
}

/** Checks the names by which one section refers to another. */
export function checkNames(config: Sections, context: z.RefinementCtx): void {
  config.alerts.rules.forEach((rule, i) => {
    for (const { path, message } of unknownReferences(rule, config))
      context.addIssue({ code: 'custom', path: ['alerts', 'rules', i, ...path], message });
  });
  config.reports.notify.forEach((name, i) => {
    const type = config.receivers.find((receiver) => receiver.name === name)?.type;
    const takesNone = type === 'pagerduty' || type === 'alertmanager';
    const message = type ? `A receiver of type ${type} takes no reports` : `No receiver is named ${name}`;
    if (!type || takesNone) context.addIssue({ code: 'custom', path: ['reports', 'notify', i], message });
  });
}
