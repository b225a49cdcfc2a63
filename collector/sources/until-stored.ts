import { setTimeout as sleep } from 'node:timers/promises';
import { isStorageError } from '@/db/engine/errors';

const MAX_PAUSE_MS = 5000;

/**
 * For lines whose sender cannot be asked to try again: waits out an outage of the database.
 * `onProblem` is told why it waits, and is given an empty text once that is over. It tries no more after an abort.
 */
export async function untilStored<Result>(
  write: () => Promise<Result>,
  signal: AbortSignal,
  onProblem: (problem: string) => void,
): Promise<Result> {
  for (let failures = 0; ; failures++) {
    try {
      const result = await write();
      if (failures > 0) onProblem('');
      return result;
    } catch (error) {
      if (!isStorageError(error) || error.kind === 'invalid' || signal.aborted) throw error;
      onProblem(error.message);
      await sleep(Math.min(250 * 2 ** failures, MAX_PAUSE_MS), null, { signal }).catch(() => {});
    }
  }
}
