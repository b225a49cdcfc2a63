import { randomUUID } from 'node:crypto';
import type { Database } from '@/db/engine/database';
import { allRules } from '@/db/queries/alerts/overview';
import { saveEpisode, saveStatuses } from '@/db/writes/alerts';
import { currentReadings } from '@/db/queries/alerts/readings';
import { openEpisodes } from '@/db/queries/alerts/records';
import { nextGroupState, type GroupState } from '@/lib/alerts/group-state';
import type { AlertEpisode, RuleStatus } from '@/lib/alerts/episode';
import { STATUS_EVERY_MS, type AlertSetup } from '@/lib/alerts/overview';
import { groupKey } from '@/lib/alerts/group';
import type { Reading } from '@/lib/alerts/reading';
import type { Rule } from '@/lib/alerts/rule';
import { msOf } from '@/lib/alerts/rule-defaults';
import { SIGNALS, windowOf } from '@/lib/alerts/signals';

/** An outage on every route must not become a thousand pages. */
const MAX_FIRING_GROUPS = 25;

/** What a rule measures. If this changes, its episodes are about something else and end. */
const subjectOf = ({ name, signal, service, route, hop, groupBy, slo }: Rule) =>
  JSON.stringify([name, signal, service, route, hop, groupBy, slo]);

/** Evaluates rules, and stores the episodes that begin and end. `startedMs` is when Hopwatch started. */
export function createEvaluator(db: Database, setup: AlertSetup, startedMs: number) {
  const { intervalMs, slos } = setup;
  const groupStates = new Map<string, Map<string, GroupState>>();
  let saved = { atMs: 0, states: '[]' };

  async function updateEpisodes(
    rule: Rule,
    readings: Reading[],
    firing: AlertEpisode[],
    nowMs: number,
  ): Promise<RuleStatus['state']> {
    const known = groupStates.get(subjectOf(rule)) ?? new Map<string, GroupState>();
    const episodes = new Map(firing.map((episode) => [groupKey(episode.group), episode]));
    const byKey = new Map(
      readings.toSorted((a, b) => (b.value ?? 0) - (a.value ?? 0)).map((reading) => [groupKey(reading.group), reading]),
    );
    const next = new Map<string, GroupState>();
    let room = MAX_FIRING_GROUPS - episodes.size;

    for (const key of new Set([...episodes.keys(), ...byKey.keys()])) {
      const [episode, reading] = [episodes.get(key), byKey.get(key)];
      // The stored episodes are the truth about what fires: memory is empty after a restart.
      const remembered = (known.get(key)?.phase === 'firing') === !!episode ? known.get(key) : undefined;
      const before = remembered ?? (episode && { phase: 'firing' as const, sinceMs: episode.startsMs });
      const after = nextGroupState(before, reading, { rule, nowMs, intervalMs });
      if (after?.phase === 'firing' && !episode) {
        if (room-- <= 0) continue;
        const { group, value, total } = reading!;

        await saveEpisode(db, {
          id: randomUUID(),
          rule,
          group,
          startsMs: nowMs,
          endsMs: null,
          value: value!,
          total,
          culprit: null,
          examples: [],
          examined: false,
          announced: false,
        });
      }
      if (episode && !after) await saveEpisode(db, { ...episode, endsMs: nowMs, endValue: reading?.value ?? null });
      if (after) next.set(key, after);
    }
    groupStates.set(subjectOf(rule), next);
    const phases = [...next.values()].map(({ phase }) => phase);
    return phases.includes('firing') ? 'firing' : (phases[0] ?? 'ok');
  }

  async function evaluateRule(rule: Rule, firing: AlertEpisode[], nowMs: number): Promise<RuleStatus> {
    const { name } = rule;
    try {
      let readings = await currentReadings(db, rule, slos, nowMs);
      // While Hopwatch itself was down, nobody could report.
      const tooSoon = SIGNALS[rule.signal].firesOnSilence && nowMs - startedMs < msOf(windowOf(rule));
      if (tooSoon)
        readings = readings.filter(({ group }) =>
          firing.some((episode) => groupKey(episode.group) === groupKey(group)),
        );
      const values = readings.flatMap(({ value }) => value ?? []);
      return {
        name,
        state: await updateEpisodes(rule, readings, firing, nowMs),
        value: values.length ? Math.max(...values) : null,
      };
    } catch (error) {
      // A failed query is no recovery: what fires keeps firing, and its wait to resolve starts again.
      for (const state of groupStates.get(subjectOf(rule))?.values() ?? [])
        state.belowSinceMs = state.clearSinceMs = undefined;
      return { name, state: 'error', value: null, error: (error as Error).message };
    }
  }

  return async function evaluate(nowMs: number): Promise<RuleStatus[]> {
    const rules = await allRules(db, setup.rules);
    const firing = (await openEpisodes(db)).filter(({ endsMs }) => endsMs === null);
    const statuses: RuleStatus[] = [];
    for (const rule of rules) {
      const own = firing.filter((episode) => subjectOf(episode.rule) === subjectOf(rule));
      statuses.push(await evaluateRule(rule, own, nowMs));
    }
    for (const episode of firing.filter((each) => !rules.some((rule) => subjectOf(rule) === subjectOf(each.rule)))) {
      await saveEpisode(db, { ...episode, endsMs: nowMs, withdrawn: true });
    }
    const states = JSON.stringify(statuses.map(({ name, state, error }) => [name, state, error]));
    if (states !== saved.states || (rules.length && nowMs - saved.atMs >= STATUS_EVERY_MS)) {
      await saveStatuses(db, { evaluatedMs: nowMs, rules: statuses });
      saved = { atMs: nowMs, states };
    }
    return statuses;
  };
}
