import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';

/** The engine locks this file, and removes it when it closes. */
const lockFile = (directory: string): string => join(directory, 'status');

export const mayBeLocked = (directory: string): boolean => existsSync(lockFile(directory));

/** Asked before opening, because the engine prints an error of its own when it finds the lock. Only Linux can tell. */
export function isLockedByAnother(directory: string): boolean {
  try {
    const { ino } = statSync(lockFile(directory), { bigint: true });
    const holder = /^PID: (\d+)/.exec(readFileSync(lockFile(directory), 'utf8'))?.[1];
    if (!holder || Number(holder) === process.pid) return false;
    return new RegExp(` ${holder} \\w+:\\w+:${ino} `).test(readFileSync('/proc/locks', 'utf8'));
  } catch {
    return false;
  }
}
