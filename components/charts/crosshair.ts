import { useSyncExternalStore } from 'react';

let pointedMs: number | null = null;
const listeners = new Set<() => void>();

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

export function setCrosshair(ms: number | null): void {
  pointedMs = ms;
  listeners.forEach((listener) => listener());
}

/** The time that the reader points at, in whichever chart. */
export const useCrosshair = (): number | null =>
  useSyncExternalStore(
    subscribe,
    () => pointedMs,
    () => null,
  );
