import type { Database } from '@/db/engine/database';
import { advance, type Condition } from '@/lib/alerts/condition';
import { lookbacksOf, readingOf, type Group, type Lookback, type Reading, type Tally } from '@/lib/alerts/reading';
import type { Rule } from '@/lib/alerts/rule';
import { msOf, thresholdOf } from '@/lib/alerts/rule-defaults';
import { tallyOf, type SeriesSet } from '@/lib/alerts/series';
import type { Preview } from '@/lib/alerts/preview';
import type { Slo } from '@/lib/slo/slo';
import { DAY_MS, MINUTE_MS } from '@/lib/time-range';
import { signalSeries } from './signal-series';

const WEEK_MS = 7 * DAY_MS;
const CHART_POINTS = 336;
const MOST_EPISODES = 100;

function objectiveOf(rule: Rule, slos: Slo[]): Slo | undefined {
  const slo = slos.find(({ name }) => name === rule.slo);
  if (rule.slo && !slo) throw new Error(`No objective is named ${rule.slo}.`);
  return slo;
}

const groupsIn = (sets: SeriesSet[]) =>
  new Map<string, Group>(sets.flatMap((set) => [...set].map(([key, { group }]) => [key, group])));

/** The rule's value for each of its groups, over the windows that end at `nowMs`. */
export async function currentReadings(db: Database, rule: Rule, slos: Slo[], nowMs: number): Promise<Reading[]> {
  const slo = objectiveOf(rule, slos);
  const sets: SeriesSet[] = [];
  for (const { lengthMs, agoMs } of lookbacksOf(rule) as Lookback[]) {
    sets.push(
      await signalSeries(
        { db, rule, range: { fromMs: Math.round(nowMs - agoMs - lengthMs), toMs: nowMs - agoMs } },
        slo,
      ),
    );
  }
  return [...groupsIn(sets)].map(([key, group]) =>
    readingOf(rule, group, [tallyOf(sets[0]!.get(key), [0]), tallyOf(sets[1]?.get(key), [0])], slo),
  );
}

/** Replays the rule over the last seven days, from the rollups, at steps of a minute or more. */
export async function previewRule(db: Database, rule: Rule, slos: Slo[], nowMs: number): Promise<Preview> {
  const slo = objectiveOf(rule, slos);
  const lookbacks = lookbacksOf(rule) as Lookback[];
  const stepMs = MINUTE_MS * Math.max(rule.groupBy.length ? 5 : 1, Math.ceil(lookbacks[0]!.lengthMs / 12 / MINUTE_MS));
  const stepsIn = (ms: number) => Math.round(ms / stepMs);
  const toMs = Math.ceil(nowMs / stepMs) * stepMs;
  const range = { fromMs: toMs - stepsIn(WEEK_MS) * stepMs, toMs };
  const onlyLatest = rule.signal === 'breaker_open' && msOf(rule.for) > 0;
  const spans = lookbacks.map(({ lengthMs, agoMs }) => ({
    length: onlyLatest ? 1 : Math.max(1, stepsIn(lengthMs)),
    ago: agoMs && Math.max(1, stepsIn(agoMs)),
  }));

  const sets: SeriesSet[] = [];
  for (const { length, ago } of spans) {
    const asked = { fromMs: range.fromMs - (ago + length) * stepMs, toMs: Math.min(nowMs, toMs - ago * stepMs) };
    sets.push(await signalSeries({ db, rule, range: asked, stepMs }, slo));
  }
  const tallyAt = (i: number, key: string, atMs: number): Tally => {
    const { length = 0, ago = 0 } = spans[i] ?? {};
    return tallyOf(
      sets[i]?.get(key),
      Array.from({ length }, (_, back) => atMs - (ago + back + 1) * stepMs),
    );
  };

  const chartStepMs = stepMs * Math.ceil(stepsIn(WEEK_MS) / CHART_POINTS);
  const peaks = new Map<number, number>();
  const episodes: Preview['episodes'] = [];
  for (const [key, group] of groupsIn(sets)) {
    let condition: Condition | undefined;
    let heard = false;
    for (let atMs = range.fromMs + stepMs; atMs <= toMs; atMs += stepMs) {
      const reading = readingOf(rule, group, [tallyAt(0, key, atMs), tallyAt(1, key, atMs)], slo);
      // The time before the first data is no outage.
      heard ||= reading.total > 0 || rule.signal !== 'no_data';
      if (!heard) continue;
      const wasFiring = condition?.phase === 'firing';
      condition = advance(condition, reading, { rule, nowMs: atMs, intervalMs: stepMs / 2 });
      const isFiring = condition?.phase === 'firing';
      if (isFiring && !wasFiring) episodes.push({ group, startsMs: Math.min(atMs, nowMs), endsMs: null });
      if (wasFiring && !isFiring) episodes.at(-1)!.endsMs = Math.min(atMs, nowMs);
      const point = Math.floor((atMs - 1) / chartStepMs) * chartStepMs;
      if (reading.value !== null) peaks.set(point, Math.max(peaks.get(point) ?? 0, reading.value));
    }
  }
  return {
    rule,
    threshold: thresholdOf(rule),
    range,
    stepMs: chartStepMs,
    points: [...peaks].map(([timeMs, value]) => ({ timeMs, value })).sort((a, b) => a.timeMs - b.timeMs),
    fired: episodes.length,
    episodes: episodes.sort((a, b) => b.startsMs - a.startsMs).slice(0, MOST_EPISODES),
  };
}
