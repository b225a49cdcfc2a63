'use client';
import clsx from 'clsx';
import { Menu, X } from 'lucide-react';
import { usePathname } from 'next/navigation';
import { useState, type ReactNode } from 'react';
import { overviewLink } from '@/lib/links';
import type { Preferences } from '@/lib/preferences';
import { useUrlState } from '../filters/use-url-state';
import { Button } from '../ui/button';
import { Link } from '../ui/link';
import { CommandPalette } from './command-palette';
import { Logo } from './logo';
import { Navigation } from './navigation';
import { Settings } from './settings';

interface Props {
  preferences: Preferences;
  /** Who is signed in, and the way out. */
  account?: ReactNode;
  children: ReactNode;
}

export function Shell({ preferences, account, children }: Props) {
  const [menuOpen, setMenuOpen] = useState(false);
  const { scope } = useUrlState();
  if (usePathname() === '/sign-in') return <main className="grid min-h-dvh place-items-center p-4">{children}</main>;

  return (
    <div className="relative lg:flex print:block">
      <div className="absolute inset-y-0 w-46 border-r bg-surface max-lg:hidden print:hidden" />
      <a href="#page" className="floating fixed -top-20 left-2 z-50 px-3 py-2 focus:top-2 print:hidden">
        Skip to the page
      </a>
      <header className="z-30 flex shrink-0 flex-wrap items-center gap-2 border-b bg-surface p-2 lg:sticky lg:top-0 lg:h-dvh lg:w-46 lg:flex-col lg:flex-nowrap lg:items-stretch lg:gap-3 lg:overflow-y-auto lg:border-b-0 lg:bg-transparent lg:pt-4 print:hidden">
        <Link href={overviewLink(scope)} className="flex h-8 shrink-0 items-center px-1.5 max-lg:mr-auto">
          <Logo />
        </Link>
        <CommandPalette />
        <Button aria-label="Menu" aria-expanded={menuOpen} onClick={() => setMenuOpen(!menuOpen)} className="lg:hidden">
          {menuOpen ? <X aria-hidden /> : <Menu aria-hidden />}
        </Button>
        <div className={clsx('flex grow flex-col justify-between gap-3 max-lg:w-full', !menuOpen && 'max-lg:hidden')}>
          <Navigation onNavigate={() => setMenuOpen(false)} />
          <div className="flex flex-col gap-1 border-t pt-2">
            {account}
            <Settings {...preferences} />
          </div>
        </div>
      </header>
      <main
        id="page"
        className="mx-auto flex w-full max-w-[110rem] min-w-0 flex-col gap-4 p-3 sm:px-6 sm:py-4 print:block print:space-y-4 print:p-0"
      >
        {children}
      </main>
    </div>
  );
}
