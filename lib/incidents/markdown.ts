import { countOf, formatDuration, formatShare } from '../format';
import { traceLink } from '../links';
import { escapeMarkdown } from '../markdown';
import { REASON_LABELS, reasonInWords, type Check } from '../reasons/reason';
import { formatTime } from '../time-format';
import { attributeName } from '../common-attributes/common-attribute';
import { incidentLink } from './incident';
import { nextStepsOf, type IncidentReport } from './report';
import { hopName, incidentFacts, routesInWords } from './wording';

const MOST_ROUTES = 20;

function table(title: string, headers: string[], rows: string[][]): string[] {
  if (!rows.length) return [];
  const lines = [headers, headers.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  return [`## ${title}`, lines.join('\n')];
}

const list = (title: string, items: string[]): string[] =>
  items.length ? [`## ${title}`, items.map((item) => `- ${item}`).join('\n')] : [];

/** The start of a post-mortem. `baseUrl` makes its links work wherever it is pasted. */
export function incidentMarkdown(report: IncidentReport, { baseUrl, zone }: { baseUrl: string; zone: string }): string {
  const { incident, routes, share, timeline, shared, verdict } = report;
  const { reason } = incident;
  const time = (ms: number) => formatTime(ms, zone, 'field').replace('T', ' ');
  const url = (path: string) => `<${baseUrl.replace(/\/$/, '')}${path}>`;
  const unconfirmed = incident.status === 'silent' ? ' (traffic stopped, so recovery is not confirmed)' : '';
  const bound = report.diagnosisSampled ? 'at least ' : incident.estimated ? 'an estimated ' : '';
  const facts = [
    `**Start:** ${time(incident.startMs)} (${escapeMarkdown(zone)})`,
    `**End:** ${incident.endMs === null ? 'still open' : time(incident.endMs)}${unconfirmed}`,
    `**Duration:** ${formatDuration(incident.durationMs)}${incident.endMs === null ? ' so far' : ''}`,
    `**Hop at fault:** ${escapeMarkdown(hopName(incident))} (${incident.cause.replace('-', ' ')})`,
    ...(reason ? [`**Why:** ${escapeMarkdown(reasonInWords(reason) || reason.summary)}`] : []),
    `**Impact:** ${bound}${countOf(incident.timeouts, 'timeout')}, ${formatShare(share)} of the affected routes' requests`,
    `**What is known:** ${escapeMarkdown(incidentFacts(incident).join(' '))}`,
    ...(verdict ? [`**A typical request:** ${escapeMarkdown(verdict.summary)}`] : []),
    `**In Hopwatch:** ${url(incidentLink(incident.id))}`,
  ];
  const checksThatWere = (result: Check['result']) =>
    (reason?.checks ?? [])
      .filter((check) => check.result === result)
      .map(({ kind, message }) => `${REASON_LABELS[kind]}: ${escapeMarkdown(message)}`);
  const blocks = [
    `# Timeouts on ${escapeMarkdown(`${routesInWords(incident)}: ${hopName(incident)}`)}`,
    facts.map((fact) => `- ${fact}`).join('\n'),
    ...list(
      'Evidence',
      (reason?.evidence ?? []).map(
        (evidence) => escapeMarkdown(evidence.message) + (evidence.url ? ` ${url(evidence.url)}` : ''),
      ),
    ),
    ...list('Ruled out', checksThatWere('ruled-out')),
    ...list('Could not be checked', checksThatWere('not-checked')),
    ...table(
      'Timeline',
      ['Time', 'Event'],
      timeline.map(({ timeMs, text }) => [time(timeMs), escapeMarkdown(text)]),
    ),
    ...table(
      'What the failures share',
      ['Attribute', 'Value', 'Of timed-out requests', 'Of healthy requests'],
      shared.commonAttributes.map(({ values: [{ value, failed, healthy }], ...attribute }) => [
        ...[attributeName(attribute), value].map(escapeMarkdown),
        ...[failed, healthy].map(formatShare),
      ]),
    ),
    ...table(
      routes.length > MOST_ROUTES
        ? `Affected routes (the worst ${MOST_ROUTES} of ${routes.length})`
        : 'Affected routes',
      ['Service', 'Route', 'Timeouts', 'Of its requests'],
      routes
        .slice(0, MOST_ROUTES)
        .map(({ service, route, timeouts, requests }) => [
          ...[service, route].map(escapeMarkdown),
          timeouts.toLocaleString('en-US'),
          formatShare(timeouts / requests),
        ]),
    ),
    ...list(
      'Example traces',
      incident.examples.map(({ traceId, spanId, timeMs }) => `${time(timeMs)}: ${url(traceLink(traceId, spanId))}`),
    ),
    ...list('Next checks', nextStepsOf(report).map(escapeMarkdown)),
  ];
  return `${blocks.join('\n\n')}\n`;
}
