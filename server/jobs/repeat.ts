import { setTimeout as sleep } from 'node:timers/promises';
import type { Stop } from '../context';

interface Rhythm {
  firstAfterMs: number;
  everyMs: number;
  onError(error: Error): void;
}

/** Runs `work` again and again, never twice at once. Stopping waits for the round that is under way. */
export function repeat(work: (signal: AbortSignal) => Promise<void>, { firstAfterMs, everyMs, onError }: Rhythm): Stop {
  const stopping = new AbortController();
  const { signal } = stopping;
  const waited = (ms: number) => sleep(ms, true, { signal }).catch(() => false);
  const running = (async () => {
    for (let ms = firstAfterMs; await waited(ms); ms = everyMs) await work(signal).catch(onError);
  })();
  return () => {
    stopping.abort();
    return running;
  };
}
