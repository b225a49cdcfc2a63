import { formatCount } from '@/lib/format';
import { overviewLink, requestsLink, type Scope } from '@/lib/links';
import { numeric, tableOf, type BarChart, type Cell, type Figure, type Section } from './document';
import { reportLink, type Report, type Traffic, type WeekTraffic } from './report';
import { datesOf, formatIso } from './week';
import { changeOf, formatSmallShare, formatTail, NOT_KNOWN } from './wording';

const compact = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 3 });

const short = (count: number): string => (count < 1e6 ? formatCount(count) : compact.format(count));

/** In UTC, since the `+` of an offset is easily lost from a link. */
export const scopeOf = (from: string, to: string): Scope => ({
  from: new Date(from).toISOString(),
  to: new Date(to).toISOString(),
});

export function keyFigures({ totals, previous, comparable, from, through }: Report): Figure[] {
  const scope = scopeOf(from, through);
  function figure(label: string, path: string, show: (traffic: Traffic) => string, change: string | null): Figure {
    const mood =
      label === 'Requests' || !change || change === 'level' ? undefined : change.startsWith('up') ? 'bad' : 'good';
    return { label, path, value: show(totals), before: previous ? show(previous) : '', change: change ?? '', mood };
  }
  const count = (label: string, key: 'requests' | 'timeouts' | 'retries' | 'fallbacks', path: string) =>
    figure(label, path, (traffic) => short(traffic[key]), comparable ? changeOf(totals[key], previous?.[key]) : null);
  // Two lower bounds say nothing of the change between them.
  const tail = (label: string, key: 'p95Ms' | 'p99Ms') => {
    const isBound = totals.atLeast.includes(key) || previous?.atLeast.includes(key);
    const change = isBound ? null : changeOf(totals[key], previous?.[key]);
    return figure(label, requestsLink(scope, { sort: 'slowest' }), (traffic) => formatTail(traffic, key), change);
  };
  const timedOut = requestsLink(scope, { outcome: 'timeout' });
  return [
    count('Requests', 'requests', overviewLink(scope)),
    count('Timeouts', 'timeouts', timedOut),
    figure(
      'Timeout rate',
      timedOut,
      ({ timeoutRate }) => formatSmallShare(timeoutRate),
      changeOf(totals.timeoutRate, previous?.timeoutRate),
    ),
    tail('p95', 'p95Ms'),
    tail('p99', 'p99Ms'),
    count('Retries', 'retries', requestsLink(scope, { with: 'retries' })),
    count('Fallbacks', 'fallbacks', requestsLink(scope, { with: 'fallbacks' })),
  ];
}

function trafficTable<Row extends Traffic>(rows: Row[], header: string, name: (row: Row) => Cell) {
  // No data is a gap, not a zero.
  const column = (title: string, show: (row: Row) => string, minor = false) =>
    numeric<Row>(title, (row) => (row.requests ? show(row) : NOT_KNOWN), minor);
  return tableOf(rows, [
    { header, cell: name },
    column('Requests', (row) => formatCount(row.requests)),
    column('Timeouts', (row) => formatCount(row.timeouts), true),
    column('Timeout rate', (row) => formatSmallShare(row.timeoutRate)),
    column('Errors', (row) => formatCount(row.errors), true),
    column('p95', (row) => formatTail(row, 'p95Ms'), true),
    column('p99', (row) => formatTail(row, 'p99Ms')),
    column('Retries', (row) => formatCount(row.retries), true),
    column('Fallbacks', (row) => formatCount(row.fallbacks), true),
  ]);
}

export const weeksTable = (weeks: WeekTraffic[]) =>
  trafficTable(weeks, 'Week', ({ week, from, inProgress }) => ({
    text: week,
    note: inProgress ? 'in progress' : datesOf(from),
    path: reportLink(week),
  }));

export function trendSection({ trend }: Report): Section {
  if (trend.length < 2) return { title: 'Trend', lead: 'There is no earlier week to compare with.' };
  function chart(title: string, value: (week: Traffic) => number | null, show: (week: Traffic) => string): BarChart {
    const highest = Math.max(...trend.map((week) => value(week) ?? 0)) || 1;
    const bars = trend.map((week, i) => {
      const amount = week.requests ? value(week) : null;
      const bar = amount === null ? { text: NOT_KNOWN, height: null } : { text: show(week), height: amount / highest };
      return { ...bar, label: week.week.slice(5), emphasised: i === trend.length - 1 };
    });
    return { title, bars };
  }
  return {
    title: 'Trend',
    lead: `The last ${trend.length} weeks.`,
    charts: [
      chart(
        'Requests',
        (week) => week.requests,
        (week) => compact.format(week.requests),
      ),
      chart(
        'Timeout rate',
        (week) => week.timeoutRate,
        (week) => formatSmallShare(week.timeoutRate),
      ),
      chart(
        'p99',
        (week) => week.p99Ms,
        (week) => formatTail(week, 'p99Ms'),
      ),
    ],
    table: weeksTable(trend),
  };
}

export function daysSection({ days, totals }: Report): Section {
  const worst = days.reduce((a, b) => (b.timeouts > a.timeouts ? b : a));
  const lead = totals.timeouts ? `${formatIso(worst.from, 'cccc')} had the most timeouts.` : 'No day had a timeout.';
  const table = trafficTable(days, 'Day', ({ from, to }) => ({
    text: formatIso(from, 'ccc d LLL'),
    path: overviewLink(scopeOf(from, to)),
  }));
  return { title: 'Day by day', lead, table };
}
