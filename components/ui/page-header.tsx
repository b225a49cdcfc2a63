import type { ReactNode } from 'react';
import { Link } from './link';

interface Props {
  title: ReactNode;
  /** The list that this page is one item of. */
  parent?: { label: string; href: string };
  /** Filters, the time range and actions. */
  controls?: ReactNode;
  /** The page's answer, in a sentence. */
  headline?: ReactNode;
  /** A quieter line under the headline. */
  detail?: ReactNode;
}

export function PageHeader({ title, parent, controls, headline, detail }: Props) {
  return (
    <header className="flex flex-col gap-3">
      <div className="flex min-h-8 flex-wrap items-center justify-between gap-x-4 gap-y-2">
        <div className="flex min-w-0 items-baseline gap-1.5">
          {parent && (
            <Link href={parent.href} className="shrink-0 text-muted after:ml-1.5 after:content-['/'] hover:text-ink">
              {parent.label}
            </Link>
          )}
          <h1 className="min-w-0 font-semibold wrap-anywhere">{title}</h1>
        </div>
        {controls && (
          <div className="flex min-w-0 flex-wrap items-center gap-2 max-sm:w-full print:hidden">{controls}</div>
        )}
      </div>
      {headline && (
        <div>
          <p
            data-testid="headline"
            className="max-w-5xl text-lg leading-snug font-medium tracking-tight text-pretty wrap-anywhere sm:text-[1.375rem]"
          >
            {headline}
          </p>
          {detail && <div className="mt-1.5 wrap-anywhere text-muted">{detail}</div>}
        </div>
      )}
    </header>
  );
}
