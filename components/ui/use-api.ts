import { useRouter } from 'next/navigation';
import { useEffect, useState } from 'react';

/** Calls the API. A failure throws with the API's own `message`. */
export async function fetchJson<Result>(url: string, init?: RequestInit): Promise<Result> {
  const response = await fetch(url, init).catch((cause: unknown) => {
    throw new Error('Hopwatch did not answer. Check that it is running.', { cause });
  });
  const body: unknown = await response.json().catch(() => ({}));
  if (response.ok) return body as Result;
  throw new Error((body as { message?: string } | null)?.message ?? `Hopwatch answered ${response.status}.`);
}

/** The answer from `url`, asked for once that has held still for `delayMs`. Null until then, and without a `url`. */
export function useFetched<Result>(url: string | null, delayMs: number): Result | Error | null {
  const [fetched, setFetched] = useState<{ url: string; result: Result | Error } | null>(null);
  useEffect(() => {
    if (!url) return;
    const request = new AbortController();
    const timer = setTimeout(async () => {
      const result = await fetchJson<Result>(url, { signal: request.signal }).catch((error: Error) => error);
      if (!request.signal.aborted) setFetched({ url, result });
    }, delayMs);
    return () => {
      clearTimeout(timer);
      request.abort();
    };
  }, [url, delayMs]);
  return fetched?.url === url ? fetched.result : null;
}

/** Sends JSON to the API, then reloads the page's data. `send` resolves to false on a failure, which `error` holds. */
export function useApi() {
  const router = useRouter();
  const [pending, setPending] = useState(false);
  const [error, setError] = useState('');

  async function send(method: string, url: string, body?: unknown): Promise<boolean> {
    setPending(true);
    setError('');
    try {
      const headers = { 'content-type': 'application/json' };
      await fetchJson(url, { method, headers, body: JSON.stringify(body) });
      router.refresh();
      return true;
    } catch (failure) {
      setError((failure as Error).message);
      return false;
    } finally {
      setPending(false);
    }
  }
  return { send, pending, error };
}
