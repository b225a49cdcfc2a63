import { formatSetting } from '@/lib/budgets/setting';
import { countOf, formatCount, formatDuration, formatShare, listInWords } from '@/lib/format';
import { HOUR_MS } from '@/lib/time-range';
import { totalsBy } from '@/lib/collections';
import type { ReportFacts } from './report';
import { formatIso } from './week';
import { changeOf, formatAttainment, formatSmallShare, formatTail, formatTarget, hopText } from './wording';

const HOURS_IN_WEEK = 7 * 24;
const MOST_MISSES_NAMED = 3;

function timeouts({ totals, previous, inProgress }: ReportFacts): string {
  const about = totals.estimated ? 'About ' : '';
  const soFar = inProgress ? ' so far' : '';
  const requests = countOf(totals.requests, 'request');
  const now = totals.timeouts
    ? `${about}${formatCount(totals.timeouts)} of ${requests} timed out${soFar} (${formatSmallShare(totals.timeoutRate)})`
    : `No timeouts${soFar} in ${about.toLowerCase()}${requests}`;
  if (!previous) return `${now}.`;
  const before = inProgress ? 'at this point the week before' : 'the week before';
  const [direction] = changeOf(totals.timeoutRate, previous.timeoutRate)!.split(' ');
  if (direction === 'level') return `${now}, the same as ${before}.`;
  return `${now}, ${direction} from ${previous.timeouts ? formatSmallShare(previous.timeoutRate) : 'none'} ${before}.`;
}

function topCulprit({ culprits }: ReportFacts): string | undefined {
  const [worst] = totalsBy(
    culprits,
    ({ service }) => service,
    ({ share }) => share,
  );
  if (!worst) return undefined;
  const [top, otherHop] = worst.items;
  const name = otherHop ? `Calls to ${top.service}` : `The hop ${hopText(top.caller, top.service)}`;
  const repeat =
    top.weeksRunning > 1
      ? `, and ${otherHop ? 'have' : 'has'} been among the top culprits for ${top.weeksRunning} weeks in a row`
      : '';
  return `${name} caused ${formatShare(Math.min(1, worst.total))} of the failed requests${repeat}.`;
}

function latency({ totals, previous }: ReportFacts): string | undefined {
  if (totals.p99Ms === null) return undefined;
  const before = previous?.p99Ms != null && `, compared with ${formatTail(previous, 'p99Ms')} the week before`;
  return `The p99 was ${formatTail(totals, 'p99Ms')}${before || ''}.`.replaceAll('≥', 'at least');
}

function incidentsOf({ incidents, recovery }: ReportFacts): string {
  if (!incidents.length) return 'There were no incidents.';
  const open = incidents.filter(({ status }) => status === 'open').length;
  const count = incidents.length > 1 ? `There were ${incidents.length} incidents` : 'There was one incident';
  const took =
    recovery &&
    `; recovery took ${recovery.longestMs > recovery.medianMs ? `a median of ${formatDuration(recovery.medianMs)}, and ${formatDuration(recovery.longestMs)} at worst` : formatDuration(recovery.medianMs)}`;
  return `${count}${open ? `, ${incidents.length > 1 ? `${open} of them ` : ''}still open` : ''}${took ?? ''}.`;
}

function objectives({ slos }: ReportFacts): string | undefined {
  const judged = slos.filter(({ met }) => met !== null);
  const missed = judged.filter(({ met }) => !met);
  if (!judged.length) return undefined;
  if (!missed.length)
    return judged.length > 1
      ? `All ${judged.length} objectives were met.`
      : `The objective ${judged[0]!.name} was met.`;
  const misses = missed
    .slice(0, MOST_MISSES_NAMED)
    .map(
      ({ name, attainment, target }) =>
        `${name} (${formatAttainment(attainment, target)}; the target is ${formatTarget(target)})`,
    );
  const more = missed.length > MOST_MISSES_NAMED ? [`${missed.length - MOST_MISSES_NAMED} more`] : [];
  return `Of ${countOf(judged.length, 'objective')}, ${listInWords([...misses, ...more])} ${missed.length > 1 ? 'were' : 'was'} missed.`;
}

function nearestToTimeout({ creepingHops: [hop] }: ReportFacts): string | undefined {
  if (!hop) return undefined;
  return `Watch ${hopText(hop.caller, hop.callee)}: its p99 has risen to ${formatDuration(hop.p99sMs.at(-1)!)}, and ${hop.limitOf} gives up at ${formatSetting(hop.limitMs)}.`;
}

const firstTask = ({ todo: [first] }: ReportFacts): string | undefined =>
  first && `First on the to-do list: ${first.suggestion.action}`;

/** The week in a few sentences, the most important first. */
export function summaryOf(facts: ReportFacts): string[] {
  if (!facts.totals.requests) return [`No requests ${facts.inProgress ? 'have been' : 'were'} recorded in this week.`];
  return [timeouts, topCulprit, incidentsOf, objectives, latency, nearestToTimeout, firstTask].flatMap(
    (sentence) => sentence(facts) ?? [],
  );
}

export function caveatsOf(facts: ReportFacts): string[] {
  const { synthetic, inProgress, through, days, totals, previous, comparable } = facts;
  const active = days.filter(({ requests }) => requests).length;
  const hours = (Date.parse(facts.to) - Date.parse(facts.from)) / HOUR_MS;
  return [
    synthetic && "Synthetic: this report includes the demo's made-up history.",
    inProgress &&
      `The week is in progress: figures run to ${formatIso(through, 'ccc HH:mm')}${previous ? ', and are compared with the same part of the week before' : ''}.`,
    active > 0 && active < days.length && `Requests were recorded on only ${active} of ${days.length} days.`,
    active > 0 &&
      previous &&
      !comparable &&
      'The two weeks have data for different numbers of days, so only their rates and latencies are compared.',
    hours !== HOURS_IN_WEEK && `The clocks changed, so the week has ${hours} hours.`,
    totals.estimated && 'Counts are estimated from sampled traces.',
  ].filter((caveat) => typeof caveat === 'string');
}
