import type { Database } from '@/db/engine/database';
import { activeSilences, openEpisodes } from '@/db/queries/alerts/records';
import { saveEpisode } from '@/db/writes/alerts';
import { alertReason } from '@/db/queries/reasons/alert-reason';
import { findCulprit } from '@/db/queries/alerts/culprit';
import type { AlertEpisode } from '@/lib/alerts/episode';
import { isSilenced, type Silence } from '@/lib/alerts/silence';
import { alertMessage } from '@/lib/alerts/message';
import type { AlertSetup } from '@/lib/alerts/overview';
import { SPANS_SETTLE_MS } from '@/lib/alerts/culprit';
import type { Outbox } from '../notify/outbox';
import { createAlertmanagerRepeats } from './alertmanager-repeats';

interface NotifierOptions {
  outbox: Outbox;
  publicUrl: string;
  onError(error: Error): void;
}

/**
 * Queues the firing and resolved messages of stored episodes. An episode is marked only after its message is queued, and the outbox
 * takes each id once, so a crash at any point neither loses nor repeats one.
 */
export function createNotifier(
  db: Database,
  { slos, receivers }: AlertSetup,
  { outbox, publicUrl, onError }: NotifierOptions,
) {
  let open: AlertEpisode[] = [];
  const repeats = createAlertmanagerRepeats(receivers, outbox, publicUrl);

  async function addReason(episode: AlertEpisode, nowMs: number): Promise<void> {
    const reason = await alertReason(db, episode, nowMs).catch((error: Error) => void onError(error));
    if (reason) episode.reason = reason;
  }

  async function queueMessagesOf(episode: AlertEpisode, silences: Silence[], nowMs: number): Promise<void> {
    const queue = async (status: 'firing' | 'resolved') => {
      for (const receiver of episode.rule.notify)
        await outbox.enqueue(`${episode.id}-${status}`, receiver, alertMessage(episode, status, publicUrl));
    };
    if (!episode.examined) {
      const cannotWait = nowMs - episode.startsMs >= SPANS_SETTLE_MS || episode.endsMs !== null;
      // An alert without a culprit is better than no alert.
      const found = await findCulprit(db, episode, slos, nowMs).catch((error: Error) => void onError(error));
      if (!found?.settled && !cannotWait) return;
      const { culprit = null, hurtOtherCallers, examples = [] } = found ?? {};
      Object.assign(episode, { culprit, hurtOtherCallers, examples, examined: true });
      await addReason(episode, nowMs);
      await saveEpisode(db, episode);
    }
    if (!episode.announced && !isSilenced(episode, silences, nowMs)) {
      await queue('firing');
      episode.announced = true;
      await saveEpisode(db, episode);
    }
    if (episode.endsMs === null) return;
    if (episode.announced) {
      // More is known by now than when it fired.
      await addReason(episode, nowMs);
      await queue('resolved');
      repeats.addResolved(episode, nowMs);
    }
    await saveEpisode(db, episode, true);
  }

  /** True if an episode is waiting for spans, and so should be tried again soon. */
  return async function notify(nowMs: number): Promise<boolean> {
    // Before any query: if the database is down, Alertmanager must not take silence for recovery.
    repeats.repeatIfDue(open, nowMs);
    open = await openEpisodes(db);
    const silences = open.length ? await activeSilences(db, nowMs) : [];
    for (const episode of open) await queueMessagesOf(episode, silences, nowMs);
    return open.some(({ examined }) => !examined);
  };
}
