import type { AlertMessage } from '../message';
import { hopInWords } from '../wording';
import { inertText } from './inert-text';

const MAX_TEXT = 2000;

const present = (values: Record<string, string | null | undefined>) =>
  Object.fromEntries(Object.entries(values).filter(([, value]) => value));

/** For `POST /api/v2/alerts`. Labels identify an alert, so they hold only what stays the same all through an episode. */
export function alertmanagerPayload(message: AlertMessage): object {
  const { rule, severity, group, summary, culprit, traces } = message;
  const inert = (text: string | null | undefined) => text && inertText(text, MAX_TEXT);
  return [
    {
      labels: present({
        alertname: rule,
        severity,
        service: inert(group.service),
        route: inert(group.route),
        hop: inert(group.hop && hopInWords(group.hop)),
        breaker: inert(group.breaker),
      }),
      annotations: present({
        summary: inert(summary),
        culprit: inert(culprit && hopInWords(culprit)),
        alert_id: message.alertId,
        runbook_url: message.runbookUrl,
        ...Object.fromEntries(traces.map(({ url }, i) => [`trace_url_${i + 1}`, url])),
      }),
      startsAt: message.startsAt,
      endsAt: message.endsAt ?? undefined,
      generatorURL: message.dashboardUrl,
    },
  ];
}
