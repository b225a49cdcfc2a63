import { randomUUID } from 'node:crypto';
import type { Database } from '@/db/engine/database';
import { allRules, saveStatuses } from '@/db/queries/alerts/overview';
import { currentReadings } from '@/db/queries/alerts/readings';
import { activeSilences, openEpisodes, saveEpisode } from '@/db/queries/alerts/records';
import { findSuspect } from '@/db/queries/alerts/suspect';
import { advance, type Condition } from '@/lib/alerts/condition';
import { isSilenced, type Episode, type RuleStatus, type Silence } from '@/lib/alerts/episode';
import { alertMessage } from '@/lib/alerts/message';
import { STATUS_EVERY_MS, type AlertSetup } from '@/lib/alerts/overview';
import { keyOf, type Reading } from '@/lib/alerts/reading';
import type { Rule } from '@/lib/alerts/rule';
import { msOf, windowOf } from '@/lib/alerts/rule-defaults';
import { SPANS_SETTLE_MS } from '@/lib/alerts/suspicion';
import type { Outbox } from '../notify/outbox';

/** Alertmanager forgets an alert that it has not heard of for five minutes. */
const REMIND_EVERY_MS = 60_000;
/** An outage on every route must not become a thousand pages. */
const MOST_FIRING_GROUPS = 25;

interface Surroundings {
  outbox: Outbox;
  publicUrl: string;
  onError(error: Error): void;
  startedMs: number;
}

/** What a rule measures. If this changes, its episodes are about something else and end. */
const subjectOf = ({ name, signal, service, route, hop, groupBy, slo }: Rule) =>
  JSON.stringify([name, signal, service, route, hop, groupBy, slo]);

/**
 * Evaluates rules and hands their messages to the outbox. An episode is stored before its message is queued and
 * marked after, and the outbox takes each id once, so a crash at any point neither loses nor repeats one.
 */
export function createEvaluator(
  db: Database,
  setup: AlertSetup,
  { outbox, publicUrl, onError, startedMs }: Surroundings,
) {
  const { intervalMs, slos } = setup;
  const conditions = new Map<string, Map<string, Condition>>();
  let saved = { atMs: 0, states: '[]' };
  let remindedMs = 0;

  async function track(
    rule: Rule,
    readings: Reading[],
    firing: Episode[],
    nowMs: number,
  ): Promise<RuleStatus['state']> {
    const known = conditions.get(subjectOf(rule)) ?? new Map<string, Condition>();
    const episodes = new Map(firing.map((episode) => [keyOf(episode.group), episode]));
    const byKey = new Map(
      readings.toSorted((a, b) => (b.value ?? 0) - (a.value ?? 0)).map((reading) => [keyOf(reading.group), reading]),
    );
    const next = new Map<string, Condition>();
    let room = MOST_FIRING_GROUPS - episodes.size;

    for (const key of new Set([...episodes.keys(), ...byKey.keys()])) {
      const [episode, reading] = [episodes.get(key), byKey.get(key)];
      // The stored episodes are the truth about what fires: memory is empty after a restart.
      const remembered = (known.get(key)?.phase === 'firing') === !!episode ? known.get(key) : undefined;
      const before = remembered ?? (episode && { phase: 'firing' as const, sinceMs: episode.startsMs });
      const after = advance(before, reading, { rule, nowMs, intervalMs });
      if (after?.phase === 'firing' && !episode) {
        if (room-- <= 0) continue;
        const { group, value, total } = reading!;
        const unexamined = { culprit: null, examples: [], examined: false, announced: false };
        await saveEpisode(db, {
          id: randomUUID(),
          rule,
          group,
          startsMs: nowMs,
          endsMs: null,
          value: value!,
          total,
          ...unexamined,
        });
      }
      if (episode && !after) await saveEpisode(db, { ...episode, endsMs: nowMs, endValue: reading?.value ?? null });
      if (after) next.set(key, after);
    }
    conditions.set(subjectOf(rule), next);
    const phases = [...next.values()].map(({ phase }) => phase);
    return phases.includes('firing') ? 'firing' : (phases[0] ?? 'ok');
  }

  async function evaluateRule(rule: Rule, firing: Episode[], nowMs: number): Promise<RuleStatus> {
    const { name } = rule;
    try {
      let readings = await currentReadings(db, rule, slos, nowMs);
      // While Hopwatch itself was down, nobody could report.
      const tooSoon = rule.signal === 'no_data' && nowMs - startedMs < msOf(windowOf(rule));
      if (tooSoon)
        readings = readings.filter(({ group }) => firing.some((episode) => keyOf(episode.group) === keyOf(group)));
      const values = readings.flatMap(({ value }) => value ?? []);
      return {
        name,
        state: await track(rule, readings, firing, nowMs),
        value: values.length ? Math.max(...values) : null,
      };
    } catch (error) {
      // Not knowing is no recovery: whatever fires stays firing, and its calm is counted afresh.
      for (const condition of conditions.get(subjectOf(rule))?.values() ?? [])
        condition.belowSinceMs = condition.clearSinceMs = undefined;
      return { name, state: 'error', value: null, error: (error as Error).message };
    }
  }

  async function announce(episode: Episode, silences: Silence[], nowMs: number): Promise<void> {
    const queue = async (status: 'firing' | 'resolved') => {
      for (const receiver of episode.rule.notify)
        await outbox.enqueue(`${episode.id}-${status}`, receiver, alertMessage(episode, status, publicUrl));
    };
    if (!episode.examined) {
      const mustGo = nowMs - episode.startsMs >= SPANS_SETTLE_MS || episode.endsMs !== null;
      // A page without a culprit beats no page.
      const found = await findSuspect(db, episode, slos, nowMs).catch((error: Error) => void onError(error));
      if (!found?.settled && !mustGo) return;
      Object.assign(episode, { culprit: found?.culprit ?? null, examples: found?.examples ?? [], examined: true });
      await saveEpisode(db, episode);
    }
    if (!episode.announced && !isSilenced(episode, silences, nowMs)) {
      await queue('firing');
      episode.announced = true;
      await saveEpisode(db, episode);
    }
    if (episode.endsMs === null) return;
    if (episode.announced) await queue('resolved');
    await saveEpisode(db, episode, true);
  }

  function remind(episodes: Episode[], nowMs: number): void {
    if (nowMs - remindedMs < REMIND_EVERY_MS) return;
    remindedMs = nowMs;
    for (const episode of episodes.filter(
      ({ announced, endsMs, startsMs }) => announced && endsMs === null && nowMs - startsMs >= REMIND_EVERY_MS / 2,
    )) {
      const forgetful = setup.receivers.filter(
        ({ name, type }) => type === 'alertmanager' && episode.rule.notify.includes(name),
      );
      for (const { name } of forgetful) outbox.remind(name, alertMessage(episode, 'firing', publicUrl));
    }
  }

  let open: Episode[] = [];
  return {
    async evaluate(nowMs: number): Promise<RuleStatus[]> {
      const rules = await allRules(db, setup.rules);
      const firing = (await openEpisodes(db)).filter(({ endsMs }) => endsMs === null);
      const statuses: RuleStatus[] = [];
      for (const rule of rules)
        statuses.push(
          await evaluateRule(
            rule,
            firing.filter((episode) => subjectOf(episode.rule) === subjectOf(rule)),
            nowMs,
          ),
        );
      for (const episode of firing.filter((each) => !rules.some((rule) => subjectOf(rule) === subjectOf(each.rule)))) {
        await saveEpisode(db, { ...episode, endsMs: nowMs, withdrawn: true });
      }
      const states = JSON.stringify(statuses.map(({ name, state, error }) => [name, state, error]));
      if (states !== saved.states || (rules.length && nowMs - saved.atMs >= STATUS_EVERY_MS)) {
        await saveStatuses(db, { evaluatedMs: nowMs, rules: statuses });
        saved = { atMs: nowMs, states };
      }
      return statuses;
    },

    /** Queues the messages that are owed. True if one is waiting for spans, and so should be tried again soon. */
    async announce(nowMs: number): Promise<boolean> {
      // First, and from memory: with the database down, Alertmanager must not take silence for recovery.
      remind(open, nowMs);
      open = await openEpisodes(db);
      const silences = open.length ? await activeSilences(db, nowMs) : [];
      for (const episode of open) await announce(episode, silences, nowMs);
      return open.some(({ examined }) => !examined);
    },
  };
}
