import type { Metadata } from 'next';
import type { ReactNode } from 'react';
import { Shell } from '@/components/shell/shell';
import { ZoneProvider } from '@/components/ui/time';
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
          <Shell preferences={preferences}>{children}</Shell>
        </ZoneProvider>
      </body>
    </html>
  );
}
