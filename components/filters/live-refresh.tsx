'use client';
import { useRouter } from 'next/navigation';
import { useEffect, useTransition } from 'react';

/** Reloads the page's data in place. It rests while the tab is hidden, and never overlaps a slow reload. */
export function LiveRefresh({ everyMs = 10_000 }: { everyMs?: number }) {
  const router = useRouter();
  const [pending, startTransition] = useTransition();
  useEffect(() => {
    if (pending) return;
    const timer = setInterval(async () => {
      // A refresh that cannot reach the server would swap the page for the browser's error screen.
      const reachable = !document.hidden && (await fetch('/healthz').catch(() => null))?.ok;
      if (reachable) startTransition(() => router.refresh());
    }, everyMs);
    return () => clearInterval(timer);
  }, [router, everyMs, pending]);
  return null;
}
