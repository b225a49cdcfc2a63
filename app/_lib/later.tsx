import { Suspense, type ReactNode } from 'react';
import { ErrorState, Loading } from '@/components/ui/states';

/**
 * A part of a page that the rest does not wait for. `work` starts once the rest is ready. A card gives its name, which
 * shows while it loads. Part of a sentence gives what stands in for it `meanwhile`, or is absent until then.
 */
export type Later = (work: () => Promise<ReactNode>, shown?: { card?: string; meanwhile?: ReactNode }) => ReactNode;

export const messageOf = (error: unknown): string => String((error as Error)?.message ?? error);

/** Collects a page's late parts. Unless they are `streamed`, the caller awaits them, and the page arrives in one piece. */
export function lateParts(streamed: boolean): { later: Later; finish(): Promise<unknown> } {
  let start = () => {};
  const started = new Promise<void>((resolve) => (start = resolve));
  const parts: Promise<ReactNode>[] = [];

  const later: Later = (work, { card, meanwhile } = {}) => {
    const part = started.then(work);
    parts.push(part);
    if (!streamed) return part as ReactNode;
    const shown = part.catch((error) => {
      console.error(error);
      return card ? <ErrorState title={`Could not load ${card}`} message={messageOf(error)} /> : null;
    });
    return (
      <Suspense fallback={meanwhile ?? (card && <Loading label={`Loading ${card}`} />)}>{shown as ReactNode}</Suspense>
    );
  };
  function finish(): Promise<unknown> {
    start();
    return Promise.all(parts);
  }
  return { later, finish };
}
