import clsx from 'clsx';
import type { ReactNode } from 'react';
import { Link } from './link';

/** A choice among a few views, each with its own URL. */
export function Tabs({ label, tabs }: { label: string; tabs: { label: ReactNode; href: string; current: boolean }[] }) {
  return (
    <nav aria-label={label} className="flex w-fit flex-wrap gap-0.5 rounded-md border bg-sunken p-0.5 print:hidden">
      {tabs.map((tab) => (
        <Link
          key={tab.href}
          href={tab.href}
          scroll={false}
          aria-current={tab.current ? 'true' : undefined}
          className={clsx(
            'flex h-6.5 items-center gap-1.5 rounded px-2.5 font-medium whitespace-nowrap',
            tab.current ? 'bg-surface shadow-xs ring-1 ring-line' : 'text-muted hover:text-ink',
          )}
        >
          {tab.label}
        </Link>
      ))}
    </nav>
  );
}
