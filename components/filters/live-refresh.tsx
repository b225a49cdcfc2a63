'use client';
import { useRouter } from 'next/navigation';
import { useEffect, useState, useTransition } from 'react';

/** Reloads the page's data in place. It rests while the tab is hidden, and never overlaps a slow reload. */
export function LiveRefresh({ everyMs = 10_000 }: { everyMs?: number }) {
  const router = useRouter();
  const [pending, startTransition] = useTransition();
  const [reachable, setReachable] = useState(true);
  useEffect(() => {
    if (pending) return;
    const stopped = new AbortController();
    async function refresh() {
      if (document.hidden) return;
      // A refresh that cannot reach the server would swap the page for the browser's error screen.
      const answer = await fetch('/healthz', { signal: stopped.signal }).catch(() => null);
      if (stopped.signal.aborted) return;
      setReachable(!!answer?.ok);
      if (answer?.ok) startTransition(() => router.refresh());
    }
    const timer = setInterval(refresh, everyMs);
    return () => {
      clearInterval(timer);
      stopped.abort();
    };
  }, [router, everyMs, pending]);
  if (reachable) return null;
  return (
    <p role="alert" className="floating fixed inset-x-3 bottom-3 z-40 mx-auto w-fit px-3 py-2 font-medium text-timeout">
      Hopwatch does not answer, so this page is out of date. Still trying.
    </p>
  );
}
