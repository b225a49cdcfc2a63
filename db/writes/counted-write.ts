import type { Database } from '../engine/database';
import { repairLatestRollups } from './repair-rollups';

interface Turns {
  last: Promise<unknown>;
  /** A write failed, perhaps between a table and its rollups. */
  inDoubt: boolean;
}

const turnsOf = new WeakMap<Database, Turns>();

export const rollupsInDoubt = (db: Database): boolean => turnsOf.get(db)?.inDoubt ?? false;

/**
 * Runs a write that feeds the rollups. In the embedded engine these take turns, so that after a failure the rollups
 * can be repaired with nothing else writing. A server finishes an insert even if we die, and has other writers.
 */
export function countedWrite(db: Database, write: () => Promise<void>): Promise<void> {
  if (db.engine === 'server') return write();
  const turns = turnsOf.get(db) ?? { last: Promise.resolve(), inDoubt: false };
  turnsOf.set(db, turns);
  const done = turns.last.then(async () => {
    if (turns.inDoubt) await repairLatestRollups(db);
    turns.inDoubt = true;
    await write();
    turns.inDoubt = false;
  });
  turns.last = done.catch(() => {});
  return done;
}
