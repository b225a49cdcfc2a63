import { overviewLink, pageLink, traceLink, withRange } from '@/lib/links';
import { withFullUrls, type Reason } from '@/lib/reasons/reason';
import { isoTime } from '@/lib/time-format';
import { MINUTE_MS } from '@/lib/time-range';
import type { AlertCulprit, AlertEpisode } from './episode';
import type { AlertGroup } from './group';
import { msOf } from './rule-defaults';
import type { Severity } from './rule-options';
import { SIGNALS, thresholdOf, windowOf } from './signals';
import { firingSummary, resolvedSummary } from './wording';

export const RECEIVER_TYPES = ['webhook', 'slack', 'teams', 'pagerduty', 'alertmanager', 'email'] as const;
export type ReceiverType = (typeof RECEIVER_TYPES)[number];

/** Public: a webhook gets it as it is. Add fields; never rename or remove one. */
export interface AlertMessage {
  type: 'alert';
  /** The same in an episode's firing and resolved messages. */
  alertId: string;
  rule: string;
  status: 'firing' | 'resolved';
  severity: Severity;
  group: AlertGroup;
  value: number;
  threshold: number;
  startsAt: string;
  endsAt: string | null;
  summary: string;
  culprit: AlertCulprit | null;
  reason: Reason | null;
  dashboardUrl: string;
  runbookUrl: string | null;
  traces: { traceId: string; url: string }[];
  /** Someone pressed "Send test". */
  test?: true;
}

export interface ReportMessage {
  type: 'report';
  week: string;
  subject: string;
  summary: string;
  url: string;
  html: string;
  markdown: string;
  report: object;
}

export type Message = AlertMessage | ReportMessage;

export function titleOf(message: Message): string {
  if (message.type === 'report') return message.subject;
  return `${message.status === 'resolved' ? 'Resolved' : message.test ? 'Test' : 'Firing'}: ${message.rule}`;
}

export function linksOf(message: Message): { text: string; href: string }[] {
  if (message.type === 'report') return [{ text: 'Open the report', href: message.url }];
  return [
    ...message.traces.map(({ url }, i) => ({ text: `Example trace ${i + 1}`, href: url })),
    { text: 'Dashboard', href: message.dashboardUrl },
    ...(message.runbookUrl ? [{ text: 'Runbook', href: message.runbookUrl }] : []),
  ];
}

/** A link shows this much time before and after the alert. */
const CONTEXT_MS = 10 * MINUTE_MS;

/** The page that shows the episode, at its time. */
export function dashboardLink({ rule, group, startsMs, endsMs }: AlertEpisode): string {
  const second = (ms: number) => Math.round(ms / 1000) * 1000;
  const fromMs = second(startsMs - msOf(windowOf(rule)) - msOf(rule.for) - CONTEXT_MS);
  const scope = withRange(
    { service: group.service, route: group.route },
    { fromMs, toMs: second((endsMs ?? startsMs) + CONTEXT_MS) },
  );
  const { page } = SIGNALS[rule.signal];
  return page ? pageLink(page, scope) : overviewLink(scope);
}

export function alertMessage(episode: AlertEpisode, status: AlertMessage['status'], publicUrl: string): AlertMessage {
  const { id, rule, group, startsMs, culprit, examples } = episode;
  const endsMs = status === 'resolved' ? episode.endsMs : null;
  return {
    type: 'alert',
    alertId: id,
    rule: rule.name,
    status,
    severity: rule.severity,
    group,
    value: status === 'firing' ? episode.value : (episode.endValue ?? 0),
    threshold: thresholdOf(rule),
    startsAt: isoTime(startsMs),
    endsAt: endsMs === null ? null : isoTime(endsMs),
    summary: status === 'firing' ? firingSummary(episode) : resolvedSummary(episode),
    culprit,
    reason: episode.reason ? withFullUrls(episode.reason, publicUrl) : null,
    dashboardUrl: publicUrl + dashboardLink({ ...episode, endsMs }),
    runbookUrl: rule.runbook ?? null,
    traces: examples.map(({ traceId, spanId }) => ({ traceId, url: publicUrl + traceLink(traceId, spanId) })),
  };
}

export function testMessage(alertId: string, nowMs: number, publicUrl: string): AlertMessage {
  return {
    type: 'alert',
    alertId,
    rule: 'hopwatch-test',
    status: 'firing',
    severity: 'info',
    group: {},
    value: 0,
    threshold: 0,
    startsAt: isoTime(nowMs),
    endsAt: null,
    summary: 'This is a test from Hopwatch. Nothing is wrong.',
    culprit: null,
    reason: null,
    dashboardUrl: `${publicUrl}/alerts`,
    runbookUrl: null,
    traces: [],
    test: true,
  };
}
