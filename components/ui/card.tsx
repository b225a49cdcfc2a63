import clsx from 'clsx';
import type { ReactNode } from 'react';

interface Props {
  title?: ReactNode;
  /** A few quiet words after the title. */
  hint?: ReactNode;
  actions?: ReactNode;
  /** No padding, for a table. */
  flush?: boolean;
  id?: string;
  className?: string;
  children: ReactNode;
}

export function Card({ title, hint, actions, flush, id, className, children }: Props) {
  return (
    <section id={id} className={clsx('min-w-0 rounded-lg border bg-surface print:break-inside-avoid', className)}>
      {title && (
        <header className="flex min-h-10 flex-wrap items-center gap-x-2 gap-y-1 px-4 py-2">
          <h2 className={clsx('min-w-0 font-semibold wrap-anywhere', !hint && 'mr-auto')}>{title}</h2>
          {hint && <p className="mr-auto text-xs text-muted">{hint}</p>}
          {actions && <div className="flex flex-wrap items-center gap-2">{actions}</div>}
        </header>
      )}
      <div className={clsx(!flush && (title ? 'px-4 pb-4' : 'p-4'))}>{children}</div>
    </section>
  );
}
