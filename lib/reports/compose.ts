import { formatSetting } from '@/lib/budgets/setting';
import { countOf, formatCount, formatDuration, formatShare, listInWords } from '@/lib/format';
import { incidentLink } from '@/lib/incidents/incident';
import { pageLink, requestsLink, traceLink, type Scope } from '@/lib/links';
import { reasonInWords } from '@/lib/reasons/reason';
import { hopLink } from '@/lib/service-map/links';
import { DAY_MS } from '@/lib/time-range';
import { numeric, tableOf, type Cell, type ReportDocument, type Section } from './document';
import type { Report, ReportedSlo } from './report';
import { tasksOf } from './to-do';
import { daysSection, keyFigures, scopeOf, trendSection } from './traffic-sections';
import { datesOf, formatIso } from './week';
import { formatAttainment, formatTarget, hopText, NOT_KNOWN } from './wording';

/** The JSON and the CSV have every row. */
const MOST_ROWS = 15;
const MOST_SERVICES_NAMED = 6;

const noteOnCut = (rows: unknown[], order: string): string =>
  rows.length > MOST_ROWS ? ` These are the ${MOST_ROWS} ${order} of ${rows.length}.` : '';

function objectivesSection({ slos }: Report): Section {
  const aim = ({ thresholdMs, service, route }: ReportedSlo) =>
    [thresholdMs ? `within ${formatSetting(thresholdMs)}` : 'available', service, route].filter(Boolean).join(' · ');
  const left = ({ windowBudgetLeft: share, windowMs }: ReportedSlo): Cell => ({
    text: share === null ? NOT_KNOWN : share < 0 ? `${formatShare(-share)} over` : formatShare(share),
    note: windowMs % DAY_MS ? formatDuration(windowMs) : countOf(windowMs / DAY_MS, 'day'),
    mood: (share ?? 0) < 0 ? 'bad' : undefined,
  });
  const met = slos.filter((slo) => slo.met).length;
  return {
    title: 'Service level objectives',
    lead: slos.length
      ? `Objectives met: ${met} of ${slos.length}.`
      : 'No objective is set. Add them under slos in the config.',
    table: tableOf(slos, [
      { header: 'Objective', cell: (slo) => ({ text: slo.name, note: `${formatTarget(slo.target)} ${aim(slo)}` }) },
      numeric('This week', ({ attainment, target, met: isMet }) => ({
        text: formatAttainment(attainment, target),
        ...(isMet === null
          ? { note: 'no requests' }
          : { note: isMet ? 'met' : 'missed', mood: isMet ? 'good' : 'bad' }),
      })),
      numeric('Week before', (slo) => formatAttainment(slo.previousAttainment, slo.target), true),
      numeric(
        'Requests that missed it',
        ({ good, total, target }) => ({
          text: formatCount(total - good),
          note: `${formatCount(Math.floor(total * (1 - target) + 1e-6))} allowed`,
        }),
        true,
      ),
      numeric('Error budget left', left),
    ]),
  };
}

function culpritsSection({ culprits, totals }: Report, scope: Scope): Section {
  const repeats = culprits.filter(({ weeksRunning }) => weeksRunning > 1).length;
  const none = totals.timeouts + totals.errors ? 'The failed requests name no upstream.' : 'No request failed.';
  return {
    title: 'Culprits',
    lead: culprits.length
      ? `These hops caused the timeouts and errors.${repeats ? ` ${repeats} of them ${repeats > 1 ? 'were' : 'was'} also in the top five the week before.` : ''}`
      : none,
    table: tableOf(culprits, [
      {
        header: 'Hop',
        cell: ({ caller, service, cause }) => ({
          text: hopText(caller, service),
          note: cause.replace('-', ' '),
          path: hopLink(caller, service, scope),
        }),
      },
      numeric('Failed', ({ count, caller, service }) => ({
        text: formatCount(count),
        path: requestsLink(scope, { culprit: service, caller }),
      })),
      numeric('Share', ({ share }) => formatShare(share)),
      numeric(
        'Week before',
        ({ previousCount }) => (previousCount === null ? NOT_KNOWN : formatCount(previousCount)),
        true,
      ),
      numeric('In the top five', ({ weeksRunning: weeks, previousCount }) =>
        weeks > 1
          ? { text: `${weeks} weeks in a row`, mood: 'bad' }
          : weeks && previousCount !== null
            ? 'new'
            : NOT_KNOWN,
      ),
      numeric(
        'Example',
        ({ example }) => ({ text: example.traceId.slice(0, 8), path: traceLink(example.traceId, example.spanId) }),
        true,
      ),
    ]),
  };
}

function incidentsSection({ incidents, recovery }: Report): Section {
  const worst = new Set(incidents.toSorted((a, b) => b.timeouts - a.timeouts).slice(0, MOST_ROWS));
  const times =
    recovery &&
    `Time to recover: median ${formatDuration(recovery.medianMs)}, mean ${formatDuration(recovery.meanMs)}, longest ${formatDuration(recovery.longestMs)}.`;
  const unfinished = {
    open: 'still open',
    silent: 'traffic stopped, so recovery is not confirmed',
    recovered: undefined,
  };
  return {
    title: 'Incidents',
    lead: incidents.length
      ? (times ?? 'None is known to have recovered.') + noteOnCut(incidents, 'largest')
      : 'There were no incidents.',
    table: tableOf(
      incidents.filter((incident) => worst.has(incident)),
      [
        {
          header: 'Began',
          cell: ({ id, start }) => ({ text: formatIso(start, 'ccc d LLL HH:mm'), path: incidentLink(id) }),
        },
        {
          header: 'Culprit and reason',
          cell: ({ caller, service, reason }) => ({
            text: hopText(caller, service),
            note: reasonInWords(reason) || undefined,
          }),
        },
        {
          header: 'Routes',
          minor: true,
          cell: ({ routes }) => routes.slice(0, 3).join(', ') + (routes.length > 3 ? ', …' : ''),
        },
        numeric('Timeouts', ({ timeouts }) => formatCount(timeouts)),
        numeric('Time to recover', ({ durationMs, status }) => ({
          text: formatDuration(durationMs),
          note: unfinished[status],
        })),
      ],
    ),
  };
}

const breakersSection = ({ breakers }: Report, scope: Scope): Section => ({
  title: 'Circuit breakers',
  lead: breakers.length
    ? `A breaker counts as open while it is open on at least one instance.${noteOnCut(breakers, 'longest')}`
    : 'No breaker was seen to open.',
  table: tableOf(breakers.slice(0, MOST_ROWS), [
    {
      header: 'Breaker',
      cell: ({ service, name, target }) => ({
        text: name,
        note: hopText(service, target),
        path: pageLink('/resilience', scope, { service }),
      }),
    },
    numeric('Time open', ({ openMs }) => formatDuration(openMs)),
    numeric('Times opened', ({ trips }) => formatCount(trips)),
    numeric('Calls rejected', ({ rejected }) => formatCount(rejected)),
  ]),
});

const fallbacksSection = ({ chronicFallbacks: chronic }: Report, scope: Scope): Section => ({
  title: 'Fallbacks in constant use',
  lead: chronic.length
    ? `These fallbacks were in use nearly all week. Each one hides a fault that no status code shows.${noteOnCut(chronic, 'most used')}`
    : 'No fallback was in use all week.',
  table: tableOf(chronic.slice(0, MOST_ROWS), [
    {
      header: 'Hop',
      cell: ({ service, target }) => ({
        text: hopText(service, target),
        path: pageLink('/resilience', scope, { service }),
      }),
    },
    { header: 'Kind', cell: ({ kind }) => kind.replace('-', ' ') },
    numeric('Uses', ({ count }) => formatCount(count)),
    numeric('Share of requests', ({ share }) => (share === null ? NOT_KNOWN : formatShare(share))),
  ]),
});

const creepingHopsSection = ({ creepingHops: hops }: Report, scope: Scope): Section => ({
  title: 'Hops that are getting close to their timeout',
  lead: hops.length
    ? `The p99 of their successful calls is rising, and is already more than half of the timeout.${noteOnCut(hops, 'nearest')}`
    : 'No hop with a known timeout is getting close to it.',
  table: tableOf(hops.slice(0, MOST_ROWS), [
    {
      header: 'Hop',
      cell: ({ caller, callee }) => ({ text: hopText(caller, callee), path: hopLink(caller, callee, scope) }),
    },
    { header: 'p99 by week', cell: ({ p99sMs }) => p99sMs.map(formatDuration).join(' → ') },
    numeric('Timeout', ({ limitMs, limitOf, caller }) => ({
      text: formatSetting(limitMs),
      note: limitOf === caller ? undefined : `set by ${limitOf}`,
    })),
    numeric('Share used', ({ p99sMs, limitMs }) => formatShare(p99sMs.at(-1)! / limitMs), true),
    numeric('Reached at this rate', ({ weeksLeft }) => (weeksLeft ? `in ${countOf(weeksLeft, 'week')}` : 'already')),
  ]),
});

function toDoSection(report: Report, scope: Scope): Section {
  const tasks = tasksOf(report, scope);
  return {
    title: 'To do',
    lead: tasks.length
      ? `These changes form one timeout plan, so make the changes on a route together. The most urgent is first.${noteOnCut(tasks, 'first')}`
      : 'The timeout budgets show nothing to change.',
    tasks: tasks.slice(0, MOST_ROWS),
  };
}

export function composeReport(report: Report): ReportDocument {
  const { week, from, through, timezone, services, caveats, summary, totals } = report;
  const scope = scopeOf(from, through);
  const sections = [
    objectivesSection,
    toDoSection,
    trendSection,
    culpritsSection,
    incidentsSection,
    creepingHopsSection,
    breakersSection,
    fallbacksSection,
    daysSection,
  ];
  return {
    title: `Weekly report ${week}${report.synthetic ? ' (synthetic)' : ''}`,
    subtitle: `${datesOf(from)} · ${timezone}`,
    headline: summary[0]!,
    summary: summary.slice(1).join(' '),
    caveats,
    figures: totals.requests ? keyFigures(report) : [],
    sections: totals.requests ? sections.map((section) => section(report, scope)) : [],
    footer: totals.requests
      ? `The figures count the requests served by ${listInWords(services, MOST_SERVICES_NAMED)}. A latency marked ≥ is a lower bound, because the slowest requests timed out. Links to example traces work only as long as raw spans are kept.`
      : '',
  };
}
