'use client';
import { createContext, useContext, type ReactNode } from 'react';
import { formatTime, type TimeStyle } from '@/lib/time-format';

const ZoneContext = createContext('UTC');

export const ZoneProvider = ({ zone, children }: { zone: string; children: ReactNode }) => (
  <ZoneContext value={zone}>{children}</ZoneContext>
);

/** The reader's time zone. */
export const useZone = (): string => useContext(ZoneContext);

export function Time({ ms, style }: { ms: number; style?: TimeStyle }) {
  const zone = useZone();
  return (
    // The server's and the browser's names for a zone can differ.
    <time
      suppressHydrationWarning
      dateTime={new Date(ms).toISOString()}
      title={formatTime(ms, zone, 'full')}
      className="whitespace-nowrap tabular-nums"
    >
      {formatTime(ms, zone, style)}
    </time>
  );
}
