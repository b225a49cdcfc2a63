import { useRouter } from 'next/navigation';
import { useState } from 'react';

/** Calls the API. A failure throws with the API's own `message`. */
export async function fetchJson<Result>(url: string, init?: RequestInit): Promise<Result> {
  const response = await fetch(url, init).catch((cause: unknown) => {
    throw new Error('Hopwatch did not answer. Check that it is running.', { cause });
  });
  const body: unknown = await response.json().catch(() => ({}));
  if (response.ok) return body as Result;
  throw new Error((body as { message?: string } | null)?.message ?? `Hopwatch answered ${response.status}.`);
}

/** Sends JSON to the API, then reloads the page's data. `send` resolves to null on a failure, which `error` holds. */
export function useApi() {
  const router = useRouter();
  const [pending, setPending] = useState(false);
  const [error, setError] = useState('');

  async function send<Result = object>(method: string, url: string, body?: unknown): Promise<Result | null> {
    setPending(true);
    setError('');
    try {
      const headers = { 'content-type': 'application/json' };
      const result = await fetchJson<Result>(url, { method, headers, body: JSON.stringify(body) });
      router.refresh();
      return result;
    } catch (failure) {
      setError((failure as Error).message);
      return null;
    } finally {
      setPending(false);
    }
  }
  return { send, pending, error };
}
