import { readdirSync, readFileSync } from 'node:fs';
import { getPriority } from 'node:os';
import { expect, it } from 'vitest';
import { useStore } from '../support/database';

const ownPriority = getPriority();
useStore();

function nameOf(thread) {
  try {
    return readFileSync(`/proc/self/task/${thread}/comm`, 'utf8').trim();
  } catch {
    return 'ended';
  }
}

it.runIf(process.platform === 'linux')('merges at the lowest priority, and serves at the usual one', () => {
  const merging = readdirSync('/proc/self/task').filter((thread) => nameOf(thread) === 'MergeMutate');
  expect(new Set(merging.map((thread) => getPriority(Number(thread))))).toEqual(new Set([19]));
  expect(getPriority()).toBe(ownPriority);
});
