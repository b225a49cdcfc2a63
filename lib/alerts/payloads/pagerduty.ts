import { linksOf, type AlertMessage } from '../message';
import { hopInWords, scopeInWords } from '../wording';
import { inertText } from './inert-text';

const MAX_SUMMARY = 1024;
const MAX_NAME = 255;

/** For the Events API v2. */
export function pagerDutyPayload(message: AlertMessage, routingKey: string): object {
  const { alertId, rule, status, summary, severity, startsAt, culprit, value, threshold, group } = message;
  const event = { routing_key: routingKey, dedup_key: alertId };
  if (status === 'resolved') return { ...event, event_action: 'resolve' };
  return {
    ...event,
    event_action: 'trigger',
    payload: {
      summary: inertText(summary, MAX_SUMMARY),
      source: inertText(scopeInWords(group), MAX_NAME),
      severity,
      timestamp: startsAt,
      component: culprit ? inertText(culprit.service, MAX_NAME) : undefined,
      class: inertText(rule, MAX_NAME),
      custom_details: { value, threshold, culprit: culprit && inertText(hopInWords(culprit), MAX_SUMMARY) },
    },
    links: linksOf(message),
    client: 'Hopwatch',
    client_url: message.dashboardUrl,
  };
}
