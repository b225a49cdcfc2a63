import type { Metadata } from 'next';
import { headers } from 'next/headers';
import type { ReactNode } from 'react';
import { Account } from '@/components/access/account';
import { Shell } from '@/components/shell/shell';
import { ZoneProvider } from '@/components/ui/time';
import { identityOf } from '@/lib/identity';
import { readPreferences } from './_lib/preferences';
import './globals.css';

export const dynamic = 'force-dynamic';

export const metadata: Metadata = { title: { default: 'Hopwatch', template: '%s · Hopwatch' } };

export default async function RootLayout({ children }: { children: ReactNode }) {
  const preferences = await readPreferences();
  return (
    <html lang="en" data-theme={preferences.theme}>
      <body>
        <ZoneProvider zone={preferences.zone}>
          <Shell preferences={preferences} account={<Account {...identityOf(await headers())} />}>
            {children}
          </Shell>
        </ZoneProvider>
      </body>
    </html>
  );
}
