'use client';
import { Button } from '../ui/button';
import { useApi } from '../ui/use-api';

interface Props {
  method: 'POST' | 'DELETE';
  url: string;
  body?: object;
  /** Asked before something that cannot be undone. */
  confirm?: string;
  /** Names the row for a screen reader. */
  subject: string;
  children: string;
}

export function ApiButton({ method, url, body, confirm, subject, children }: Props) {
  const { send, pending, error } = useApi();
  return (
    <>
      <Button
        small
        disabled={pending}
        aria-label={`${children}: ${subject}`}
        onClick={() => (!confirm || window.confirm(confirm)) && send(method, url, body)}
      >
        {children}
      </Button>
      {error && (
        <span role="alert" className="block text-xs whitespace-normal text-error">
          {error}
        </span>
      )}
    </>
  );
}
