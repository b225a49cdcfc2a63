'use client';
import clsx from 'clsx';
import { usePathname } from 'next/navigation';
import { pageLink } from '@/lib/links';
import { useUrlState } from '../filters/use-url-state';
import { Link } from '../ui/link';
import { PAGE_GROUPS } from './pages';

export function Navigation({ onNavigate }: { onNavigate: () => void }) {
  const section = `/${usePathname().split('/')[1]}`;
  const { scope } = useUrlState();
  return (
    <nav aria-label="Pages" className="flex flex-col gap-3">
      {PAGE_GROUPS.map((group, i) => (
        <ul key={i} className="max-lg:grid max-lg:grid-cols-2">
          {group.map(({ label, path, icon: Icon, also }) => {
            const current = section === path || also?.includes(section);
            return (
              <li key={path}>
                <Link
                  href={pageLink(path, scope)}
                  onClick={onNavigate}
                  aria-current={current ? 'page' : undefined}
                  className={clsx(
                    'flex h-10 items-center gap-2.5 rounded-md px-2 font-medium lg:h-7.5',
                    current ? 'bg-accent-mark/10 text-accent' : 'text-muted hover:bg-sunken hover:text-ink',
                  )}
                >
                  <Icon aria-hidden />
                  {label}
                </Link>
              </li>
            );
          })}
        </ul>
      ))}
    </nav>
  );
}
