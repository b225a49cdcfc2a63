import { useEffect, type RefObject } from 'react';

/** While `open`, calls `dismiss` on Escape or on a press outside the element. */
export function useDismiss(element: RefObject<HTMLElement | null>, open: boolean, dismiss: () => void): void {
  useEffect(() => {
    if (!open) return;
    const listening = new AbortController();
    const { signal } = listening;
    addEventListener('pointerdown', (event) => element.current?.contains(event.target as Node) || dismiss(), {
      signal,
    });
    addEventListener('keydown', (event) => event.key === 'Escape' && dismiss(), { signal });
    return () => listening.abort();
  }, [element, open, dismiss]);
}
