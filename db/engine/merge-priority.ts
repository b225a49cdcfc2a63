import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { constants, setPriority } from 'node:os';

const THREADS = '/proc/self/task';

function lowerIfMerging(thread: string): boolean {
  try {
    if (readFileSync(`${THREADS}/${thread}/comm`, 'utf8').trim() !== 'MergeMutate') return false;
    setPriority(Number(thread), constants.priority.PRIORITY_LOW);
  } catch (error) {
    // The thread has just ended. Any other refusal would only be repeated.
    return !['ENOENT', 'ESRCH'].includes((error as NodeJS.ErrnoException).code ?? '');
  }
  return true;
}

/**
 * Makes merges give way to pages and inserts, on Linux. The engine has a setting for this, but heeds it only in a
 * privileged process. False while there is something left to do: the merge threads start with the first table.
 */
export const lowerMergePriority = (): boolean =>
  !existsSync(THREADS) || readdirSync(THREADS).filter(lowerIfMerging).length > 0;
