import type { Database } from '@/db/engine/database';
import { widened } from '@/db/fragments/time';
import { wholeBuckets } from '@/lib/charts/buckets';
import type { CulpritSurge } from '@/lib/incidents/attribution/assignment';
import { attributeTimeouts, periodsToExamine, type Attribution } from '@/lib/incidents/attribution/attribute';
import { LONGEST_LULL_MS } from '@/lib/incidents/detect';
import { NO_DETAILS, seenOf } from '@/lib/incidents/input';
import { DAY_MS, isInRange, type TimeRange } from '@/lib/time-range';
import type { StoredRules } from '@/db/fragments/attributed-verdicts';
import { secondsToCount } from '@/lib/incidents/seconds-to-count';
import { storedLinks } from '../diagnoser/service-links';
import { resolveScope, type ResolvedScope } from '../traffic/services';
import { durationsMinutes, instanceMinutes, routeCalls, trafficMinutes } from './fleet-activity';
import { passSharer } from './shared-passes';
import { placedTimeoutGroups, timeoutGroups } from './timeout-groups';

/** How often the search widens, fourfold, for the ends of a surge that outlasts it. */
const MOST_WIDENINGS = 3;
/** From here on, reading span verdicts takes longer than planning the query does. */
const MANY_TIMEOUTS = 15_000;

/** `services` are those whose timeouts it covers. */
export type StoredAttribution = Attribution & StoredRules & Pick<ResolvedScope, 'services' | 'doubled'>;

export const surgeTouches = ({ startMs, lastMs, status }: CulpritSurge, range: TimeRange, nowMs: number): boolean =>
  startMs < range.toMs && (status === 'open' ? Math.max(nowMs, lastMs) : lastMs) >= range.fromMs;

/** From verdicts and rollups alone. The day on either side gives the usual rate of timeouts. */
async function firstPass(
  db: Database,
  days: TimeRange,
  scope: ResolvedScope,
  nowMs: number,
): Promise<StoredAttribution> {
  const context = widened(days, DAY_MS);
  const [{ groups: timeouts, hasUnplaced }, links, calls] = await Promise.all([
    timeoutGroups(db, context, scope),
    storedLinks(db),
    routeCalls(db, days),
  ]);
  const traffic = timeouts.length ? await trafficMinutes(db, context, scope) : [];
  const input = { timeouts, traffic, links, routeCalls: calls, details: NO_DETAILS };
  return { ...attributeTimeouts(input, nowMs), ...scope, hasUnplaced, many: seenOf(timeouts) >= MANY_TIMEOUTS };
}

async function secondPass(db: Database, first: StoredAttribution, periods: TimeRange[], nowMs: number) {
  const { input, services, doubled, hasUnplaced, many, assignments } = first;
  const isExamined = ({ timeMs }: { timeMs: number }) => periods.some((period) => isInRange(timeMs, period));
  const hops = assignments.filter(({ group }) => isExamined(group));
  const distinct = (names: string[]) => [...new Set(names)].sort();
  const involved = {
    services: distinct(hops.map(({ service }) => service)),
    callers: distinct([...services, ...hops.map(({ caller }) => caller)]),
  };
  const [placed, durations] = await Promise.all([
    placedTimeoutGroups(db, periods, services, { doubled, many }),
    durationsMinutes(db, periods),
  ]);
  const seconds = secondsToCount(first, periods, durations);
  const instances = await instanceMinutes(db, periods, involved, seconds);
  const timeouts = [...input.timeouts.filter((group) => !isExamined(group)), ...placed];
  const details = { periods, durations, instances };
  return { ...attributeTimeouts({ ...input, timeouts, details }, nowMs), services, doubled, hasUnplaced, many };
}

/**
 * Whom the timeouts in and around the range are counted against. It is worked out from whole days and whole incidents,
 * so every range gets the same answer. It covers the entry services, unless `services` names one that is not.
 */
export async function attributionOf(
  db: Database,
  range: TimeRange,
  { services = [], nowMs = Date.now() }: { services?: readonly string[]; nowMs?: number } = {},
): Promise<StoredAttribution> {
  for (let round = 0; ; round++) {
    const marginMs = round ? 4 ** round * DAY_MS : 2 * LONGEST_LULL_MS;
    const days = wholeBuckets(widened(range, marginMs), { stepMs: DAY_MS, originMs: 0 });
    const { services: entries, doubled } = await resolveScope(db, widened(days, DAY_MS), {});
    const areEntries = services.every((name) => entries.includes(name));
    const asked = areEntries ? { services: entries, doubled } : { services: [...services] };
    const shared = passSharer(db, widened(days, DAY_MS), nowMs);
    const first = await shared(['first pass', days, asked], () => firstPass(db, days, asked, nowMs));
    const touching = first.surges.filter((surge) => surgeTouches(surge, range, nowMs));
    const areWhole = touching.every(({ startMs, lastMs }) => startMs >= days.fromMs && lastMs < days.toMs);
    if (!areWhole && round < MOST_WIDENINGS) continue;

    const fromMs = touching.reduce((least, { startMs }) => Math.min(least, startMs), range.fromMs);
    const periods = periodsToExamine(first.surges, { ...range, fromMs });
    if (!periods.length) return first;
    return shared(['second pass', days, asked, periods], () => secondPass(db, first, periods, nowMs));
  }
}
