import { LRUCache } from 'lru-cache';

/** Readers within this long of each other see the same render. */
const FRESH_FOR_MS = 5000;
/** A slow page is rendered again less often, so that it takes at most this share of the time. */
const MOST_TIME_SHARE = 0.25;
/** After that, it is still shown for this long while the next is made. Pages refresh every ten seconds. */
const SHOWN_STALE_FOR_MS = 15_000;
const LONGEST_FRESH_MS = 30_000;
const MOST_RENDERS = 32;

export interface Render<Page> {
  page: Page;
  /** Settles when the parts that are streamed have arrived too. It rejects if one of them failed. */
  whole: Promise<unknown>;
}

interface Entry<Page> {
  page: Promise<Page>;
  startedMs: number;
  /** Infinite until the render is whole. */
  freshForMs: number;
  isBeingReplaced?: boolean;
}

/** One render of a page serves all who watch it, and the next is made while they read. */
export class SharedRenders<Page> {
  private readonly entries = new LRUCache<string, Entry<Page>>({ max: MOST_RENDERS, ttlAutopurge: true });

  /** A page that is recent enough, if there is one. When it is due, `render` makes the next in the background. */
  find(key: string, render: () => Promise<Render<Page>>): Promise<Page> | undefined {
    const entry = this.entries.get(key);
    if (!entry) return undefined;
    const staleMs = Date.now() - entry.startedMs - entry.freshForMs;
    if (staleMs > (entry.isBeingReplaced ? 2 : 1) * SHOWN_STALE_FOR_MS) return undefined;
    if (staleMs > 0 && !entry.isBeingReplaced) {
      entry.isBeingReplaced = true;
      this.begin(key, render);
    }
    return entry.page;
  }

  /** Renders a page now. Readers who come meanwhile get the same. */
  add(key: string, render: () => Promise<Render<Page>>): Promise<Page> {
    const entry = this.begin(key, render);
    this.entries.set(key, entry);
    return entry.page;
  }

  /** A failure is never shared for long: the next reader renders the page, and sees what is wrong. */
  private begin(key: string, render: () => Promise<Render<Page>>): Entry<Page> {
    const startedMs = Date.now();
    const rendering = render();
    const entry = { page: rendering.then(({ page }) => page), startedMs, freshForMs: Infinity };
    Promise.all([entry.page, rendering.then(({ whole }) => whole)]).then(
      () => {
        const tookMs = Date.now() - startedMs;
        entry.freshForMs = Math.min(LONGEST_FRESH_MS, Math.max(FRESH_FOR_MS, tookMs / MOST_TIME_SHARE));
        const newest = this.entries.get(key);
        if (newest && newest.startedMs > startedMs) return;
        this.entries.delete(key);
        this.entries.set(key, entry, { ttl: entry.freshForMs + 2 * SHOWN_STALE_FOR_MS });
      },
      () => this.entries.delete(key),
    );
    return entry;
  }
}
