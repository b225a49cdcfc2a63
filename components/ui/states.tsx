import clsx from 'clsx';
import { Info, TriangleAlert } from 'lucide-react';
import type { ReactNode } from 'react';
import { RetryButton } from './retry-button';
import { TONE_TEXT, TONE_TINT, type Tone } from './tone';

/** Says why there is nothing, and what to send or change to get something. */
export function EmptyState({ title, children }: { title: string; children?: ReactNode }) {
  return (
    <div className="rounded-lg border border-dashed border-line-strong px-4 py-10 text-center">
      <h2 className="text-base font-semibold wrap-anywhere">{title}</h2>
      <div className="mx-auto mt-1 flex max-w-xl flex-col gap-3 text-muted *:[a]:self-center *:[figure]:text-left">
        {children}
      </div>
    </div>
  );
}

export function ErrorState({ title, message }: { title: string; message: string }) {
  return (
    <div role="alert" className="flex flex-col items-start gap-2 rounded-lg border bg-surface p-4">
      <h2 className="flex items-center gap-2 text-base font-semibold">
        <TriangleAlert aria-hidden className="size-4 text-timeout" />
        {title}
      </h2>
      <p className="font-mono text-xs leading-5 wrap-anywhere text-muted">{message}</p>
      <RetryButton />
    </div>
  );
}

export function Loading({ label = 'Loading' }: { label?: string }) {
  return (
    <p role="status" className="rounded-lg bg-sunken px-4 py-10 text-center text-muted">
      {label}…
    </p>
  );
}

/** A line that qualifies the page: a caveat, a warning, or the result of an action. */
export function Notice({ tone = 'neutral', children }: { tone?: Tone; children: ReactNode }) {
  const alarming = tone === 'timeout' || tone === 'error';
  const Icon = alarming ? TriangleAlert : Info;
  return (
    <div
      role={tone === 'error' ? 'alert' : 'status'}
      className={clsx('flex gap-2 rounded-lg px-3 py-2', TONE_TINT[tone])}
    >
      <Icon aria-hidden className={clsx('mt-0.75', TONE_TEXT[tone])} />
      <div className="min-w-0 flex-1 wrap-anywhere">{children}</div>
    </div>
  );
}
